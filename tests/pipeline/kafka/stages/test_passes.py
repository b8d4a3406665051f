"""A multi-pass job ends with the clustering of an undisturbed run."""

import asyncio
from pathlib import Path

import numpy as np
import pytest

from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.job.record import JobRecord
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets
from tools.edges import write_edges
from tools.label_topic import compacted, label_messages
from tools.rig import Rig, cutstream, embedded, eventually, tally

pytestmark = pytest.mark.kafka

PIVOT = ("cluster", "--complete", "--method", "pivot", "--memory", "4MiB")


def test_killing_a_worker_within_a_pass_and_the_finalizer_between_two(job: Rig, tmp_path: Path) -> None:
    edges = write_edges(tmp_path / "edges.csv", 400_000)
    job.run("deploy", *PIVOT, "--partitions", 2)
    job.run("feed", edges)
    job.worker("router")
    eventually(lambda: job.status()["lag"]["router"] == 0)
    worker, finalizer = job.worker("worker"), job.worker("finalizer")

    eventually(lambda: "pass 2, starting" in worker.output, pause=0.002)
    worker.kill()
    assert "ordering pass 3" not in finalizer.output
    second_worker = job.worker("worker")
    eventually(lambda: "ordering pass 3" in finalizer.output, pause=0.01)
    finalizer.kill()
    second_finalizer = job.worker("finalizer")

    result = job.result()
    assert tally(result) == embedded(*PIVOT, edges, "--out", tmp_path / "expected.csv")
    assert "pass 1," not in second_worker.output and "ordering pass 2" not in second_finalizer.output
    job.run("result", "--out", tmp_path / "found.csv")
    assert (tmp_path / "found.csv").read_text() == (tmp_path / "expected.csv").read_text()


def test_later_input_starts_the_passes_again_whatever_a_rival_left(job: Rig, tmp_path: Path) -> None:
    settings = ("cluster", "--complete", "--method", "k-clusters", "--clusters", 3)
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    first.write_text("u,v\nann,bo\nbo,bo\ncy,di\n")
    second.write_text("u,v\nbo,cy\ned,flo\n")
    job.run("deploy", *settings, "--partitions", 2)
    job.worker()
    assert job.result()["events"] == 0

    job.run("feed", first)
    assert tally(job.result()) == embedded(*settings, first)
    asyncio.run(_leave_a_snapshot_of_another_order(job))
    job.run("feed", first, second)
    result = job.result()
    assert tally(result) == embedded(*settings, first, second)

    job.run("result", "--save", tmp_path / "state")
    assert cutstream("merge", tmp_path / "state", "--json").json()["details"] == result["details"]


async def _leave_a_snapshot_of_another_order(job: Rig) -> None:
    async with Brokers(Connection(job.address)) as brokers:
        status = await JobRecord(brokers, Names(job.name)).load()
        await SnapshotLog(brokers, status.job, 1).publish(Snapshot(10_000, SourceOffsets(), b"{}\n"))


def test_two_workers_and_a_kill_give_the_embedded_labels_of_restream(job: Rig, tmp_path: Path) -> None:
    """What each pass hands to the next takes several messages, and no state holds the names."""
    settings = ("dicut", "--method", "restream", "--passes", 5, "--memory", "32MiB")
    ends = np.random.default_rng(0).integers(100_000, size=(2, 200_000)).tolist()
    edges = tmp_path / "edges.csv"
    edges.write_text(
        "u,v\n" + "".join(f"user-{u},{v if v % 2 else f'user-{v}'}\n" for u, v in zip(*ends, strict=True))
    )
    job.run("deploy", *settings, "--labels")
    job.run("feed", edges)
    survivor = job.worker("router")
    eventually(lambda: job.status()["lag"]["router"] == 0)
    survivor.terminate()
    survivor, victim = job.worker("worker"), job.worker("worker")
    eventually(lambda: len(job.status()["workers"]) == 2)
    job.worker("finalizer")

    eventually(lambda: "pass 3, starting" in victim.output, pause=0.002)
    victim.kill()

    result = job.result()
    assert tally(result) == embedded(*settings, edges, "--out", tmp_path / "expected.csv")
    assert "pass 2, starting" in survivor.output
    job.run("result", "--out", tmp_path / "found.csv")
    expected = (tmp_path / "expected.csv").read_text()
    assert (tmp_path / "found.csv").read_text() == expected
    rows = (line.split(",") for line in expected.splitlines()[1:])
    assert compacted(label_messages(job)) == {name: int(label) for name, label, *_ in rows}
    eventually(lambda: job.status()["pass"]["partitions_done"] == 4)
    assert job.status()["pass"]["pass"] == result["details"]["passes"]
