"""`dicut` on Kafka beside Faust, Quix Streams, Kafka Streams and bare aiokafka.

    python -m benchmarks.peers_kafka

Everyone works off a backlog in four partitions, in a fresh process: first a tenth of the events, and then
all. The cost of an event is the difference in CPU time over the difference in events, which takes out
start-up and the JVM's warming up alike. The whole run is shown too. Our time is that of router, worker,
finalizer and solver, with default settings, until the result is out. Brokers and producers are not counted.
"""

import argparse
import contextlib
import json
import resource
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import csv_file, measure, print_table
from benchmarks.peers import launch
from cutstream.pipeline.kernels.hashing import uniform_each
from tools.broker import Cluster, free_port
from tools.plain_client import PlainClient
from tools.rig import Process, Rig, embedded, tally

EVENTS = 20_000_000
FED_FACTOR = 5
VERTICES = 100_000
PARTITIONS = 4
DEADLINE = 1800
_BLOCK = 1_000_000

JSON, FED = "`dicut`, one JSON event per message", "`dicut`, batches from `feed`"
FAUST, QUIX, STREAMS, DRAIN = "a plain Faust agent", "Quix Streams", "Kafka Streams", "aiokafka only draining"


@dataclass(frozen=True)
class Timing:
    events: int
    cpu: float
    short_cpu: float
    """For a tenth of the events."""

    @classmethod
    def of(cls, run: Callable[[int], float], events: int) -> "Timing":
        short_cpu = min(run(events // 10) for _ in range(2))  # Noise here would make events look cheap.
        return cls(events, run(events), short_cpu)

    @property
    def per_million(self) -> float:
        return (self.cpu - self.short_cpu) / (self.events - self.events // 10) * 1e6


def edge_file(events: int) -> Path:
    """The edges that Produce.java makes."""

    def block(start: int) -> dict[str, np.ndarray]:
        rows = np.arange(start, min(start + _BLOCK, events))
        return {end: uniform_each(0, 2 * rows + side) % VERTICES for side, end in enumerate("uv")}

    return csv_file(f"kafka-{events}.csv", map(block, range(0, events, _BLOCK)))


def spent(process: Process) -> float:
    """Stop a worker, and give the CPU time of its whole life, its solver's included."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert process.terminate() == 0 and "out of time" not in process.output, process.output
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


class Bench:
    """A broker, with the topics that have been filled so far."""

    def __init__(self, address: str, directory: Path) -> None:
        self.address = address
        self.directory = directory
        self._topics: dict[int, str] = {}

    def topic(self, events: int) -> str:
        if events not in self._topics:
            self._topics[events] = PlainClient(self.address).new_topic(PARTITIONS)
            self._produce(self._topics[events], events)
        return self._topics[events]

    @contextlib.contextmanager
    def job(self, *settings: object, interval: float = 5) -> Iterator[Rig]:
        with Rig(self.address, self.directory, interval) as job:
            job.run("deploy", "dicut", *settings)
            yield job
            job.run("delete")

    def peer(self, command: list[str], topic: str, events: int) -> float:
        cost = measure("env", "-C", self.directory, *command, self.address, topic, events)
        assert int(cost.output.splitlines()[-1]) == 2 * events, cost.output
        return cost.cpu

    def on_json(self, events: int) -> float:
        with self.job("--topic", self.topic(events)) as job:
            return self._work_off(job, events)

    def on_batches(self, events: int) -> float:
        with self.job() as job:
            job.run("feed", edge_file(events), deadline=DEADLINE)
            return self._work_off(job, events)

    def check_java_batches(self, events: int) -> None:
        """Batches written by Java must give the very state that `cutstream run` gets from the same edges."""
        with self.job() as job:
            settings, *_ = PlainClient(self.address).read(job.topic("job"))
            self._produce(job.topic("input"), events, json.loads(settings.value)["id"])
            worker = job.worker()
            assert tally(job.result(DEADLINE)) == embedded("dicut", edge_file(events))
            worker.terminate()

    def _work_off(self, job: Rig, events: int) -> float:
        worker = job.worker()
        result = job.result(DEADLINE)
        assert result["events"] + result["skipped"] == events, result
        return spent(worker)

    def _produce(self, topic: str, events: int, *job_id: str) -> None:
        arguments = [self.address, topic, str(events), str(VERTICES), *job_id]
        subprocess.run([*launch.java("Produce"), *arguments], check=True)


@contextlib.contextmanager
def bench() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as scratch, Cluster(Path(scratch), [free_port()]) as cluster:
        yield Bench(cluster.address, Path(scratch))


def timings(events: int) -> Iterator[tuple[str, Timing]]:
    with bench() as on:
        on.check_java_batches(events // 100)
        on.on_json(events // 100)  # Together they leave every kernel compiled.
        yield JSON, Timing.of(on.on_json, events)
        # The faster get more events and the slower fewer, so that each runs for about as long.
        yield FED, Timing.of(on.on_batches, FED_FACTOR * events)
        for name, command, share in (
            (STREAMS, launch.java("Degrees"), 1),
            (DRAIN, launch.python("drain"), 4),
            (QUIX, launch.quix(), 20),
            (FAUST, launch.python("faust_agent"), 100),
        ):
            yield name, Timing.of(partial(on.peer, command, on.topic(events)), events // share)


def ratios(measured: dict[str, Timing]) -> Iterator[tuple[str, str, str, str]]:
    for work, peer, target in (
        (JSON, FAUST, "30 times"),
        (JSON, QUIX, "3 times"),
        (JSON, STREAMS, "over 1"),
        (JSON, DRAIN, "at most 1.5 times"),
        (FED, FAUST, "300 times"),
        (FED, STREAMS, "5 times"),
    ):
        ratio = measured[peer].per_million / measured[work].per_million
        text = (
            f"{1 / ratio:.2f} times its CPU"
            if peer == DRAIN
            else f"{ratio:.1f} times its events per CPU second"
        )
        yield work, peer, text, target


def report(events: int = EVENTS) -> None:
    measured = {}

    def costs() -> Iterator[tuple[str, ...]]:
        for name, timing in timings(events):
            measured[name] = timing
            seconds = (timing.short_cpu, timing.cpu, timing.per_million)
            yield name, f"{timing.events:,}", *(f"{value:.2f}" for value in seconds)

    print_table(("who", "events", "CPU s, a tenth", "CPU s, all", "CPU s per million more"), costs())
    print_table(("work", "against", "ratio", "target"), ratios(measured))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=EVENTS)
    report(parser.parse_args().events)
