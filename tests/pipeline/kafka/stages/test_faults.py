"""Whatever happens to a job, it ends in the state of an undisturbed run."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from tools.broker import Cluster
from tools.chaos import Chaos
from tools.chaos_jobs import JOBS
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Rig, embedded, eventually, tally

pytestmark = pytest.mark.kafka

SETTINGS = ("dicut", "--method", "snapshot", "--memory", "256KiB")


class Load:
    """Feeds a job one new file after another."""

    def __init__(self, job: Rig, directory: Path) -> None:
        self._job, self._directory = job, directory
        self._files: list[Path] = []

    def more(self) -> None:
        seed = len(self._files)
        self._files.append(write_edges(self._directory / f"load-{seed}.csv", 20_000, seed=seed))
        self._job.run("feed", self._files[-1])

    def more_until_read(self) -> None:
        """Nothing shows what a worker has read and not saved, so it gets two more rounds to read a file."""
        for _ in range(3):
            self.more()
            eventually(lambda: self._job.status()["lag"]["router"] == 0)

    def until_workers(self, count: int) -> None:
        eventually(lambda: self.more() or len(self._job.status()["workers"]) == count)

    def undisturbed(self) -> dict[str, object]:
        return embedded(*SETTINGS, *self._files)


@pytest.fixture
def load(job: Rig, tmp_path: Path) -> Iterator[Load]:
    job.run("deploy", *SETTINGS)
    yield Load(job, tmp_path)
    assert not [process.output for process in job.processes if "Traceback" in process.output]


def test_scaling_from_one_worker_to_four_and_back(job: Rig, load: Load) -> None:
    first = job.worker()
    load.until_workers(1)

    others = [job.worker() for _ in range(3)]
    load.until_workers(4)
    eventually(lambda: load.more() or all("starting with" in worker.output for worker in others))
    for worker in [first, *others[1:]]:
        load.more()
        assert worker.terminate() == 0
    load.until_workers(1)

    assert tally(job.result()) == load.undisturbed()


def test_a_frozen_worker_wakes_and_overwrites_nothing(job: Rig, load: Load, kafka: PlainClient) -> None:
    job.worker("router")
    # It is due no second snapshot, so it holds on to old events, and publishes them when asked to leave.
    sleeper = job.start("worker", "--role", "worker", "--snapshot-interval", 3600)
    eventually(lambda: job.status()["snapshot_age"] is not None)
    load.more_until_read()
    sleeper.freeze()

    successor = job.worker("worker", "finalizer")
    load.more()
    assert tally(job.result()) == load.undisturbed()
    successor.terminate()
    published = kafka.extent(job.topic("states"))
    sleeper.popen.terminate()
    sleeper.thaw()
    assert sleeper.wait() == 0
    assert kafka.extent(job.topic("states")) > published

    job.worker("worker", "finalizer")
    load.more()
    assert tally(job.result()) == load.undisturbed()


def test_sigterm_saves_what_no_snapshot_holds_yet(job: Rig, load: Load) -> None:
    worker = job.start("worker", "--snapshot-interval", 3600)
    job.result()
    load.more_until_read()
    assert job.counted() == 0

    assert worker.terminate() == 0

    assert job.status()["workers"] == []
    job.worker("finalizer")
    eventually(job.counted)
    job.worker("worker")
    assert tally(job.result()) == load.undisturbed()


def test_a_router_that_starts_over_counts_nothing_twice(job: Rig, kafka: PlainClient) -> None:
    """Offsets that were reset by hand are not believed, and with no result yet the router knows no better."""
    job.run("deploy", "dicut", "--partitions", 2)
    kafka.send(job.topic("input"), [*edge_messages(100), b"bad", None])
    router = job.worker("router")
    eventually(lambda: job.status()["lag"]["router"] == 0)
    router.terminate()
    kafka.send(job.topic("input"), [*edge_messages(50, first=100), b"bad", None])
    kafka.reset_offset(f"cutstream.{job.name}.router", job.topic("input"), 130)

    job.worker()

    result = job.result()
    assert (result["total"], result["events"], result["skipped"], result["rejected"]) == (150, 150, 2, 2)


@pytest.mark.parametrize("kind", JOBS)
def test_faults_under_load(cluster: Cluster, job: Rig, tmp_path: Path, kind: str) -> None:
    """The plain job gets one of each kind, among them a broker that is killed. The others get their own."""
    chaos = Chaos(cluster, job, tmp_path, 0, JOBS[kind]())
    if kind != "plain":
        chaos.costly_faults = []
        chaos.cheap_faults = [
            chaos.kill_worker_during_snapshot,
            chaos.kill_finalizer,
            *chaos.cheap_faults[-2:],
        ]

    report = chaos.run(faults=len(chaos.costly_faults + chaos.cheap_faults), events=600_000)

    assert report["disturbed"] == report["undisturbed"]
    assert report["disturbed"].get("events") or len(report["disturbed"]["windows"]) >= 4
