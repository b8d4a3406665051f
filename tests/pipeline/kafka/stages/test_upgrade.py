"""A job that release 1 deployed, fed and half worked is finished by this release's workers."""

import json
import time

import numpy as np
import pytest

from tests.pipeline.windows.streams import START, as_csv, tallies, timed_edges
from tools.edges import write_edges
from tools.releases import release_1
from tools.rig import cutstream, embedded, eventually, tally

pytestmark = pytest.mark.kafka

SETTINGS = ("dicut", "--method", "snapshot", "--memory", "256KiB")
HOUR = 3600


@pytest.fixture
def old(job, request):
    """Starts a command of release 1."""
    # Its kernels are compiled there, so the directory is worth keeping.
    if not (program := release_1(request.config.cache.mkdir("release-1"))):
        pytest.skip("this clone lacks the commit of release 1")

    def start(command, *arguments):
        if command == "worker":
            return job.start(command, "--snapshot-interval", 0.3, *arguments, program=program)
        process = job.start(command, *arguments, program=program)
        assert process.wait() == 0, process.output
        return process

    return start


def windows(finished):
    return [json.loads(line) for line in finished.out.splitlines()]


def final_windows(job):
    return [window for window in windows(job.attempt("result", "--json")) if window["final"]]


def test_a_plain_job(job, old, kafka, tmp_path):
    sizes = (50_000, 20_000, 100)
    files = [write_edges(tmp_path / f"{seed}.csv", rows, seed=seed) for seed, rows in enumerate(sizes)]
    old("deploy", *SETTINGS, "--partitions", 2)
    old("feed", files[0])
    worker = old("worker")
    job.result()
    worker.kill()
    old("feed", files[1])
    assert not any(b".." in record.key for record in kafka.read(job.topic("states")))

    job.worker()
    job.result()
    job.run("feed", *files)

    assert tally(job.result()) == embedded(*SETTINGS, *files)
    assert any(b".." in record.key for record in kafka.read(job.topic("states")))


def test_a_job_with_windows(job, old, write):
    columns = timed_edges(4000, 8 * HOUR, jitter=300)
    halves = [{name: np.array_split(column, 2)[half] for name, column in columns.items()} for half in (0, 1)]
    files = [write(as_csv(half), f"{number}.csv") for number, half in enumerate(halves)]
    flags = (*SETTINGS, "--window", "2h", "--every", "1h", "--grace", "20m")
    old("deploy", *flags, "--partitions", 2)
    old("feed", files[0])
    worker = old("worker")
    eventually(lambda: len(final_windows(job)) >= 2)
    worker.kill()
    old("feed", files[1])

    job.worker()

    found = windows(job.run("result", "--wait", "--json"))
    assert tallies(found) == tallies(windows(cutstream("run", *flags, *files, "--json")))


def test_a_job_in_the_middle_of_its_passes(job, old, tmp_path):
    settings = ("cluster", "--complete", "--method", "pivot", "--memory", "4MiB")
    edges = write_edges(tmp_path / "edges.csv", 100_000)
    old("deploy", *settings, "--partitions", 2)
    old("feed", edges)
    router = old("worker", "--role", "router")
    eventually(lambda: job.status()["lag"]["router"] == 0)  # Otherwise the first run may pin only a part.
    router.terminate()
    worker = old("worker")
    eventually(lambda: "pass 2, starting" in worker.output, pause=0.002)
    worker.kill()
    assert job.status()["result"] is None

    successor = job.worker()

    assert tally(job.result()) == embedded(*settings, edges)
    assert "ordering pass 2" not in successor.output


def test_new_workers_open_the_windows_that_times_a_year_ahead_had_closed(job, old, kafka):
    def send(partition, *times):
        values = [json.dumps({"u": n, "v": n + 1, "time": when}).encode() for n, when in enumerate(times)]
        kafka.send(job.topic("input"), values, partition)

    first, wild = START // HOUR * HOUR, (int(time.time()) // HOUR + 365 * 24) * HOUR - 1
    old("deploy", *SETTINGS, "--window", "1h", "--partitions", 2)
    send(0, *[first] * 5, *[wild] * 3)
    worker = old("worker")
    eventually(lambda: len(final_windows(job)) == 2)
    eventually(lambda: not any(job.status()["lag"].values()))
    worker.kill()

    for partition in (0, 1):
        send(partition, *[first + HOUR] * 5, *[wild] * 3, *[first + 2 * HOUR] * 4)
    job.worker()

    found = windows(job.run("result", "--wait", "--json"))
    counts = [(window["window_start"], window["final"], window["events"]) for window in found]
    assert counts == [(first, True, 5), (first + HOUR, True, 10), (first + 2 * HOUR, False, 8)]
    assert sum(window["rejected"] for window in found) == 6
    reasons = [json.loads(record.value)["reason"] for record in kafka.read(job.topic("dead-letters"))]
    assert {reason.partition(":")[0] for reason in reasons} == {"ahead"}
