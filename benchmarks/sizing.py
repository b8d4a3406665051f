"""A model of what each Kafka stage costs, checked on runs with up to 64 partitions, and what it says of more.

    python -m benchmarks.sizing

Each role works off its backlog of JSON events alone. Its CPU time is fitted, on a few runs, as a sum of unit
costs times counts of the work that it did. The other runs are predicted from their counts, as a check.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from benchmarks.harness import print_table
from benchmarks.peers_kafka import DEADLINE, Bench, spent
from tools.broker import Cluster, free_port
from tools.plain_client import PlainClient
from tools.rig import Rig, eventually

START, EVENTS, BATCHES = "start-up", "million events", "thousand routed batches"
SNAPSHOTS, MERGED = "100 MB of snapshots", "100 MB merged and solved"
UNITS = {
    "router": (START, EVENTS, BATCHES),
    "worker": (START, EVENTS, BATCHES, SNAPSHOTS),
    "finalizer": (START, SNAPSHOTS, MERGED),
}
INTERVAL = 5
"""The default seconds between snapshots."""

Costs = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Run:
    partitions: int
    memory: str
    work: Mapping[str, float]
    cpu: Mapping[str, float]
    state_bytes: int
    stored: Mapping[str, int]
    """The bytes that the broker holds of each topic."""


def run(on: Bench, data: Path, partitions: int, events: int, memory: str, interval: float = INTERVAL) -> Run:
    kafka, source = PlainClient(on.address), on.topic(events)

    def stored(topic: str) -> int:
        return sum(segment.stat().st_size for segment in data.glob(f"{topic}-*/*.log"))

    def work_off(job: Rig, role: str) -> float:
        process = job.worker(role)
        eventually(lambda: not job.status()["lag"][role], DEADLINE, pause=1)
        return spent(process)

    # Method `auto` would solve an early snapshot offline, at a cost that has nothing to do with size.
    settings = ("--method", "snapshot", "--partitions", partitions, "--memory", memory)
    with on.job("--topic", source, *settings, interval=interval) as job:
        cpu = {"router": work_off(job, "router")}
        sizes = {"input": stored(source), "routed": stored(job.topic("routed"))}
        batches = partitions * kafka.extent(job.topic("routed"))[1]  # The partitions all get about as many.
        cpu["worker"] = work_off(job, "worker")
        sizes["states"] = stored(job.topic("states"))
        finalizer = job.worker("finalizer")
        result = job.result(DEADLINE)
        cpu["finalizer"] = spent(finalizer)
        assert result["events"] + result["skipped"] == events
        snapshots = partitions * sum(len(record.value or b"") for record in kafka.read(job.topic("states")))
        merged = kafka.extent(job.topic("results"))[1] * partitions * result["state_bytes"]
    work = {START: 1, EVENTS: events / 1e6, BATCHES: batches / 1e3}
    work |= {SNAPSHOTS: snapshots / 1e8, MERGED: merged / 1e8}
    measured = Run(partitions, memory, work, cpu, result["state_bytes"], sizes)
    print(measured, file=sys.stderr)
    return measured


def fit(runs: Sequence[Run]) -> Costs:
    """Each role's CPU seconds for a unit of each kind of work."""
    costs = {}
    for role, units in UNITS.items():
        work = np.array([[run.work[unit] for unit in units] for run in runs])
        costs[role] = dict(zip(units, nnls(work, [run.cpu[role] for run in runs])[0], strict=True))
    return costs


def compare(runs: Sequence[Run], costs: Costs, use: str) -> Iterator[tuple[object, ...]]:
    for run in runs:
        modelled = {role: sum(costs[role][unit] * run.work[unit] for unit in UNITS[role]) for role in UNITS}
        pairs = (f"{run.cpu[role]:.1f} / {modelled[role]:.1f}" for role in UNITS)
        yield use, run.partitions, f"{run.work[EVENTS]:g}", run.memory, *pairs


def project(costs: Costs, fitted: Sequence[Run], workers: int) -> dict[str, str]:
    """For workers of one core and one partition each, that both route and count, and one finalizer."""
    (router, worker, finalizer), typical = costs.values(), fitted[0]
    state = typical.state_bytes / 1e8
    # Routers gather their input, so the batches for a million events grow only slowly with the partitions.
    alike = [run for run in fitted if run.work[EVENTS] == typical.work[EVENTS]]
    line = np.polyfit([run.partitions for run in alike], [run.work[BATCHES] for run in alike], 1)
    batches = np.polyval(line, workers) / typical.work[EVENTS]
    per_million = router[EVENTS] + worker[EVENTS] + batches * (router[BATCHES] + worker[BATCHES])
    millions = workers * (1 - state * worker[SNAPSHOTS] / INTERVAL) / per_million
    traffic = workers * state / INTERVAL
    stored = {topic: size / typical.work[EVENTS] / 1e6 for topic, size in typical.stored.items()}
    return {
        "CPU s per million events": f"{per_million:.2f}",
        "million events a second": f"{millions:.0f}",
        "input, MB/s": f"{millions * stored['input']:,.0f}",
        "routed, MB/s": f"{millions * stored['routed']:,.0f}",
        "snapshots before compression, MB/s": f"{100 * traffic:,.0f}",
        "cores for the finalizer's reading": f"{traffic * finalizer[SNAPSHOTS]:.2f}",
        "CPU s to merge and solve once": f"{workers * state * finalizer[MERGED]:.1f}",
        "snapshots that the finalizer holds, MB": f"{100 * workers * state:,.0f}",
    }


def report(fitted: Sequence[Run], checked: Sequence[Run]) -> None:
    costs, typical = fit(fitted), fitted[0]
    header = ("run", "partitions", EVENTS, "`--memory`", *(f"{role}, measured / model" for role in UNITS))
    print_table(header, [*compare(fitted, costs, "fitted"), *compare(checked, costs, "predicted")])
    units = (START, EVENTS, BATCHES, SNAPSHOTS, MERGED)
    cells = ([f"{costs[role][unit]:.2f}" if unit in costs[role] else "" for role in UNITS] for unit in units)
    print_table(("CPU s for", *UNITS), ((unit, *row) for unit, row in zip(units, cells, strict=True)))
    few, many = project(costs, fitted, 10), project(costs, fitted, 100)
    print_table(("model", "10 workers", "100 workers"), ((name, few[name], many[name]) for name in few))
    per_event = {
        topic: f"{typical.stored[topic] / typical.work[EVENTS] / 1e6:.1f}" for topic in ("input", "routed")
    }
    print(f"Bytes per event: {per_event}. A state has {typical.state_bytes:,} bytes.")


def measure_runs(on: Bench, data: Path, events: int) -> tuple[list[Run], list[Run]]:
    """The runs to fit, of which the first has the default memory, and the runs to predict."""
    few = events // 10
    run(on, data, 4, few, "2MiB")  # It leaves every kernel compiled.
    plans = [
        (4, events, "16MiB"),
        (4, few, "2MiB"),
        (4, events, "2MiB"),
        (16, events, "2MiB"),
        (16, few, "16MiB"),
        (1, 5 * events, "16MiB"),  # Many events to a batch, which tells their costs apart.
        (4, 5 * events, "16MiB", 0.25),  # Many snapshots to a merge, likewise.
    ]
    fitted = [run(on, data, *plan) for plan in plans]
    return fitted, [run(on, data, partitions, events, "4MiB") for partitions in (8, 32, 64)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=8_000_000)
    events = parser.parse_args().events
    uncompacted = {"log.cleaner.backoff.ms": 10**9}  # Every snapshot stays, to be counted.
    with (
        tempfile.TemporaryDirectory() as scratch,
        Cluster(Path(scratch), [free_port()], config=uncompacted) as cluster,
    ):
        report(*measure_runs(Bench(cluster.address, Path(scratch)), cluster.brokers[0].data, events))


if __name__ == "__main__":
    main()
