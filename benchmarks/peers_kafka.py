"""`dicut` on Kafka beside Faust, Quix Streams, Kafka Streams and bare aiokafka.

    python -m benchmarks.peers_kafka

Everyone works off a backlog in four partitions, in a fresh process: first a tenth of the events, and then
all. The cost of an event is the difference in CPU time over the difference in events, which takes out
start-up and the JVM's warming up alike. The whole run is shown too. Our time is that of router, worker,
finalizer and solver, with default settings, until the result is out. Brokers and producers are not counted.
The payments must give one state, whether they are flat JSON, nested JSON or Avro. Snapshots and
results are paced by the clock, so run this on an idle machine.
"""

import argparse
import contextlib
import json
import resource
import subprocess
import tempfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import csv_file, measure, print_table
from benchmarks.peers import launch
from cutstream.pipeline.kernels.hashing import uniform_each
from tools import payments
from tools.broker import Cluster, free_port
from tools.plain_client import PlainClient
from tools.registry import StandInRegistry
from tools.rig import Process, Rig, embedded, tally

EVENTS = 5_000_000
VERTICES = 100_000
PARTITIONS = 4
DEADLINE = 1800
_BLOCK = 1_000_000

SCHEMA = json.dumps(payments.AVRO)
SHAPES = {
    "flat": "u=payer,v=payee,w=amount",
    "nested": payments.COLUMNS,
    "avro": payments.COLUMNS,
    "integers": "u=u,v=v",
}
"""The messages that Produce.java makes, each with its `--columns`."""
OURS, FED = "`dicut`", "`dicut`, batches from `feed`"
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
        self.digests: dict[tuple[str, int], str] = {}
        """Of the state, by shape and number of events."""
        self._topics: dict[tuple[str, int], str] = {}

    def topic(self, events: int, shape: str = "integers") -> str:
        if (shape, events) not in self._topics:
            self._topics[shape, events] = PlainClient(self.address).new_topic(PARTITIONS)
            self._produce(self._topics[shape, events], events, shape, SCHEMA)
        return self._topics[shape, events]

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

    def on_messages(self, shape: str, events: int) -> float:
        with StandInRegistry() as registry:
            registry.register("payments-value", SCHEMA)
            flags = ["--schema-registry", registry.url] if shape == "avro" else []
            with self.job("--topic", self.topic(events, shape), "--columns", SHAPES[shape], *flags) as job:
                return self._work_off(job, shape, events)

    def on_batches(self, events: int) -> float:
        with self.job() as job:
            job.run("feed", edge_file(events), deadline=DEADLINE)
            return self._work_off(job, "batches", events)

    def check_java_batches(self, events: int) -> None:
        """Batches written by Java must give the very state that `cutstream run` gets from the same edges."""
        with self.job() as job:
            settings, *_ = PlainClient(self.address).read(job.topic("job"))
            self._produce(job.topic("input"), events, "batches", json.loads(settings.value)["id"])
            worker = job.worker()
            assert tally(job.result(DEADLINE)) == embedded("dicut", edge_file(events))
            worker.terminate()

    def _work_off(self, job: Rig, shape: str, events: int) -> float:
        worker = job.worker()
        result = job.result(DEADLINE)
        assert result["events"] + result["skipped"] == events, result
        self.digests[shape, events] = result["state_digest"]
        return spent(worker)

    def _produce(self, topic: str, events: int, shape: str, detail: str) -> None:
        arguments = [self.address, topic, str(events), str(VERTICES), shape, detail]
        subprocess.run([*launch.java("Produce"), *arguments], check=True)


@contextlib.contextmanager
def bench() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as scratch, Cluster(Path(scratch), [free_port()]) as cluster:
        yield Bench(cluster.address, Path(scratch))


def timings(events: int, shapes: Collection[str], others: bool) -> Iterator[tuple[str, str, Timing]]:
    """The faster get more events and the slower fewer, so that each runs for about as long."""
    with bench() as on:
        for shape in shapes:
            count = 2 * events if shape == "integers" else events
            on.on_messages(shape, count // 100)  # This leaves every kernel compiled.
            yield shape, OURS, Timing.of(partial(on.on_messages, shape), count)
            streams = [*launch.java("Degrees"), shape, SCHEMA]
            yield shape, STREAMS, Timing.of(partial(on.peer, streams, on.topic(count, shape)), count)
        assert len({on.digests[shape, events] for shape in shapes if shape != "integers"}) <= 1, on.digests
        if "flat" in shapes and others:
            for name, command, share in (
                (DRAIN, launch.python("drain"), 4),
                (FAUST, launch.python("faust_agent"), 100),
                (QUIX, launch.quix(), 20),
            ):
                yield (
                    "flat",
                    name,
                    Timing.of(partial(on.peer, command, on.topic(events, "flat")), events // share),
                )
        if "integers" in shapes and others:
            on.check_java_batches(events // 50)
            yield "integers", FED, Timing.of(on.on_batches, 4 * events)


def report(events: int = EVENTS, shapes: Collection[str] = SHAPES, others: bool = True) -> None:
    def rows() -> Iterator[tuple[str, ...]]:
        ours = {}
        for shape, name, timing in timings(events, shapes, others):
            ours.setdefault(shape, timing.per_million)
            figures = (timing.short_cpu, timing.cpu, timing.per_million, timing.per_million / ours[shape])
            yield shape, name, f"{timing.events:,}", *(f"{value:.2f}" for value in figures)

    costs = ("CPU s, a tenth", "CPU s, all", "CPU s per million more", "times ours")
    print_table(("messages", "who", "events", *costs), rows())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=EVENTS)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--only-streams", action="store_true", help="Leave out the other peers.")
    arguments = parser.parse_args()
    report(arguments.events, arguments.shapes, not arguments.only_streams)
