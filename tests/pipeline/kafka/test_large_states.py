from collections import Counter
from pathlib import Path

import pytest

from tools.broker import Cluster
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Process, Rig, embedded, eventually, tally

pytestmark = pytest.mark.kafka

MIB = 1 << 20
SETTINGS = ("dicut", "--method", "snapshot", "--deletes", "--memory", "66MiB")


def snapshots(kafka: PlainClient, job: Rig) -> Counter[str]:
    """How many snapshots would be whole and how many partial, if compaction ran at this moment."""
    alive = {record.key: record.value is not None for record in kafka.read(job.topic("states"))}
    chunks = Counter(tuple(key.split(b"/")[::2]) for key, kept in alive.items() if kept)
    return Counter("whole" if found == int(count) else "partial" for (_, count), found in chunks.items())


def frozen_halfway(worker: Process, kafka: PlainClient, job: Rig) -> bool:
    """Provoke a snapshot, and try to stop the worker in the middle of it."""
    before = kafka.extent(job.topic("states"))
    kafka.send(job.topic("input"), [None])
    eventually(lambda: kafka.extent(job.topic("states")) != before, pause=0)
    worker.freeze()
    found = snapshots(kafka, job)
    assert found["whole"]
    if not found["partial"]:
        worker.thaw()
    return bool(found["partial"])


def test_a_64_mib_state_survives_a_kill_halfway_through_a_snapshot_and_compaction(
    cluster: Cluster, job: Rig, kafka: PlainClient, tmp_path: Path
) -> None:
    edges = write_edges(tmp_path / "edges.csv", 1_000_000, vertices=1_000_000)
    job.run("deploy", *SETTINGS, "--partitions", 1)
    assert int(kafka.config(job.topic("states"))["max.message.bytes"]) <= MIB + 12
    job.run("feed", edges)
    worker = job.worker("router", "worker")
    eventually(lambda: sum(job.status()["lag"][role] for role in ("router", "worker")) == 0)
    eventually(
        lambda: kafka.extent(job.topic("routed"))[0] > 0
    )  # From here on, only snapshots have the events.

    eventually(lambda: frozen_halfway(worker, kafka, job))
    worker.kill()

    job.worker()
    result = job.result()
    assert result["state_bytes"] >= 64 * MIB
    assert tally(result) | {"skipped": 0} == embedded(*SETTINGS, edges) | {"skipped": 0}

    kafka.send(job.topic("input"), edge_messages(1))
    assert job.result()["events"] == result["events"] + 1
    eventually(lambda: snapshots(kafka, job) == {"whole": 1})
    written = kafka.extent(job.topic("states"))[1]
    eventually(lambda: sum(bool(r.value) for r in kafka.read(job.topic("states"))) < written / 3)
