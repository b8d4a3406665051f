"""What a quiet stream costs a job whose states are full. Linux only.

    python -m benchmarks.kafka_quiet

One worker has all three roles, at the default snapshot interval. Its CPU time includes its solver's.
"""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from aiokafka import AIOKafkaProducer

from benchmarks.harness import print_table
from tools.broker import Cluster, free_port
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Process, Rig, eventually

INTERVAL = 5
RATE = 100


async def trickle(job: Rig, seconds: int) -> None:
    """Each event in a request of its own."""
    async with AIOKafkaProducer(bootstrap_servers=job.address) as producer:
        began = time.monotonic()
        for number, message in enumerate(edge_messages(RATE * seconds)):
            await asyncio.sleep(began + number / RATE - time.monotonic())
            await producer.send(job.topic("input"), message)


def settled(job: Rig, file: Path, *settings: object) -> tuple[Process, int]:
    """A worker that has counted and saved the file, and the size of the merged state."""
    job.run("deploy", "dicut", *settings)
    job.run("feed", file)
    worker, size = job.worker(), job.result(deadline=1200)["state_bytes"]
    eventually(lambda: not any(job.status()["lag"].values()))
    return worker, size


def full_states(job: Rig, file: Path, seconds: int, *settings: object) -> Iterator[tuple[str, str, str]]:
    kafka, states = PlainClient(job.address), job.topic("states")
    worker, size = settled(job, file, *settings)
    name = f"`{' '.join(map(str, ['dicut', *settings]))}`, {size / 1e6:.1f} MB"
    ends = [kafka.extent(states, number)[1] for number in range(len(kafka.leaders(states)))]
    for message in edge_messages(10):
        kafka.send(job.topic("input"), [message])
        time.sleep(INTERVAL / 3)
    job.result()
    written = sum(len(r.value or b"") for n, end in enumerate(ends) for r in kafka.read(states, n, end))
    yield name, "ten single events write to `states`", f"{written:,} bytes"
    began, (own, solver) = time.monotonic(), worker.cpu_seconds()
    asyncio.run(trickle(job, seconds))
    elapsed, after = time.monotonic() - began, worker.cpu_seconds()
    own, solver = (after[0] - own) / elapsed, (after[1] - solver) / elapsed
    yield (
        name,
        f"{RATE} single events a second take",
        f"{own + solver:.1%} of a core, {solver:.1%} in the solver",
    )


def large_state(job: Rig, file: Path) -> Iterator[tuple[str, str, str]]:
    kafka, states = PlainClient(job.address), job.topic("states")
    settings = ("--method", "snapshot", "--deletes", "--memory", "512MiB", "--partitions", 1)
    _, size = settled(job, file, *settings)
    waits = []
    for message in edge_messages(5):  # All but the first come just after a snapshot, which is the worst time.
        before, began = kafka.extent(states), time.monotonic()
        kafka.send(job.topic("input"), [message])
        eventually(lambda before=before: any(r.value for r in kafka.read(states, start=before[1])), pause=0.2)
        waits.append(time.monotonic() - began)
    name = f"`dicut {' '.join(map(str, settings))}`, {size / 1e6:.0f} MB"
    yield name, "a new event is in a snapshot after", f"{min(waits):.1f} to {max(waits):.1f} s"


def measure(address: str, directory: Path, options: argparse.Namespace) -> Iterator[tuple[str, str, str]]:
    file = write_edges(directory / "edges.csv", options.events, vertices=1_000_000)
    for settings in ((), ("--deletes",), ("--partitions", 32, "--method", "snapshot", "--memory", "2MiB")):
        with Rig(address, directory, INTERVAL) as job:
            yield from full_states(job, file, options.seconds, *settings)
    with Rig(address, directory, INTERVAL) as job:
        yield from large_state(job, file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=3_000_000, help="Those that fill the states.")
    parser.add_argument("--seconds", type=int, default=30)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, Cluster(Path(name), [free_port()]) as cluster:
        print_table(
            ("job and merged state", "figure", "measured"), measure(cluster.address, Path(name), options)
        )


if __name__ == "__main__":
    main()
