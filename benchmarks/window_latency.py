"""How long an event takes to show in a result on Kafka, at a steady rate.

A plain producer writes one JSON event per message, and a plain consumer reads the results topic. An event has
shown once a result's `positions` cover it and, under `--window`, that result is for its own window.
"""

import argparse
import asyncio
import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks.harness import print_table
from tools.broker import Cluster, free_port
from tools.plain_client import PlainClient
from tools.rig import Rig

TICK = 0.05
WARM_UP = 10
COOL_DOWN = 5
WINDOW = 10


async def send(job: Rig, topic: str, rate: int, seconds: int) -> np.ndarray:
    """Returns when each burst was due, so that a producer that falls behind counts against the result."""
    burst, random = int(rate * TICK), np.random.default_rng(0)
    edges = [b'{"u":%d,"v":%d}' % (u, v) for u, v in random.integers(10**6, size=(10**6, 2)).tolist()]
    async with AIOKafkaProducer(bootstrap_servers=job.address, max_batch_size=1 << 19) as producer:
        dues = time.time() + TICK * np.arange(int(seconds / TICK))
        for number, due in enumerate(dues):
            await asyncio.sleep(due - time.time())
            batch, first = producer.create_batch(), number * burst % (len(edges) - burst)
            for edge in edges[first : first + burst]:
                assert batch.append(key=None, value=edge, timestamp=int(due * 1000))
            await producer.send_batch(batch, topic, partition=0)
    return dues


async def latencies(job: Rig, topic: str, rate: int, seconds: int) -> np.ndarray:
    """For each burst after the warm-up. The stream goes on for a while after the last that is measured."""
    burst, seen = int(rate * TICK), []
    async with AIOKafkaConsumer(bootstrap_servers=job.address) as consumer:
        consumer.assign([TopicPartition(job.topic("results"), 0)])
        sending = asyncio.create_task(send(job, topic, rate, WARM_UP + seconds + COOL_DOWN))
        while not sending.done():
            for records in (await consumer.getmany(timeout_ms=100)).values():
                seen += [(time.time(), json.loads(record.value)) for record in records]
    dues = sending.result()
    shown = np.full(len(dues), np.inf)
    for when, result in reversed(seen):
        covered = np.arange(len(dues)) < result["positions"].get(f"{topic}/0", 0) // burst
        inside = (result.get("window_start", 0) <= dues) & (dues < result.get("window_end", np.inf))
        shown[covered & inside] = when
    return (shown - dues)[int(WARM_UP / TICK) :][: int(seconds / TICK)]


def measure(address: str, directory: Path, flags: list[str], options: argparse.Namespace) -> list[str]:
    topic = PlainClient(address).new_topic()
    with Rig(address, directory, options.snapshot_interval) as job:
        job.run("deploy", "dicut", "--memory", "4MiB", "--topic", topic, *flags)
        before, worker = os.times(), job.worker()
        job.result()
        waits = asyncio.run(latencies(job, topic, options.rate, options.seconds))
        load = os.getloadavg()[0]
        worker.terminate()
        after = os.times()
        job.run("delete")
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    cores = cpu / (WARM_UP + options.seconds + COOL_DOWN)
    percentiles = np.percentile(waits, [50, 99, 100], method="higher")
    return [f"`{' '.join(flags)}`", *(f"{wait:.2f} s" for wait in percentiles), f"{cores:.2f}", f"{load:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=100_000)
    parser.add_argument("--seconds", type=int, default=40)
    parser.add_argument("--snapshot-interval", type=float, default=0.25)
    parser.add_argument("--flags", action="append", help="Those of one job, in place of the usual jobs.")
    options = parser.parse_args()
    jobs = options.flags or ["--partitions 1", f"--partitions 1 --window {WINDOW}s", "--partitions 4"]
    with tempfile.TemporaryDirectory() as name, Cluster(Path(name), [free_port()]) as cluster:
        rows = (measure(cluster.address, Path(name), flags.split(), options) for flags in jobs)
        print_table(["job", "median", "99th percentile", "longest", "worker's cores", "load average"], rows)


if __name__ == "__main__":
    main()
