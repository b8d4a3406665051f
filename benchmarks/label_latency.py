"""How long a pair takes to show in the labels topic of a large `entities` job. Linux only.

    python -m benchmarks.label_latency

Most pairs are fed first. The rest, which touch entities all over, come as JSON at a steady rate. Each burst
ends with a pair of new records, and has shown once a plain consumer reads the label of one of those.
"""

import argparse
import asyncio
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.parquet
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks.harness import print_table
from tools.broker import Cluster, free_port
from tools.graphs.scored import scored_pairs, uuids
from tools.rig import Rig

TICK = 0.05
WARM_UP = 10
PATIENCE = 120
_PROBE = b"probe-"


async def send(job: Rig, messages: list[bytes], dues: np.ndarray) -> None:
    burst = len(messages) // len(dues)
    async with AIOKafkaProducer(bootstrap_servers=job.address, max_batch_size=1 << 19) as producer:
        for number, due in enumerate(dues):
            await asyncio.sleep(due - time.time())
            probe = b'{"u":"%s%d","v":"twin-%d","w":0.99}' % (_PROBE, number, number)
            for message in (*messages[number * burst : (number + 1) * burst], probe):
                await producer.send(job.topic("input"), message, partition=0)


async def latencies(job: Rig, messages: list[bytes], seconds: int) -> np.ndarray:
    """From when each burst was due, so that a producer that falls behind counts against the result."""
    place = TopicPartition(job.topic("labels"), 0)
    async with AIOKafkaConsumer(bootstrap_servers=job.address, isolation_level="read_committed") as consumer:
        consumer.assign([place])
        await consumer.seek_to_end(place)
        dues = time.time() + TICK * np.arange(int(seconds / TICK))
        shown = np.full(len(dues), np.inf)
        sending = asyncio.create_task(send(job, messages, dues))
        while np.isinf(shown).any() and time.time() < dues[-1] + PATIENCE:
            for record in (await consumer.getmany(timeout_ms=100)).get(place, []):
                if record.key.startswith(_PROBE):
                    number = int(record.key[len(_PROBE) :])
                    shown[number] = min(shown[number], time.time())
        await sending
    return shown - dues


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--rate", type=int, default=2000)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--snapshot-interval", type=float, default=0.25)
    options = parser.parse_args()
    seconds, scored, names = WARM_UP + options.seconds, scored_pairs(options.records), uuids(options.records)
    pairs = pa.table({"u": names.take(scored.u), "v": names.take(scored.v), "w": scored.probability})
    live = list(map(orjson.dumps, pairs.slice(0, options.rate * seconds).to_pylist()))
    with (
        tempfile.TemporaryDirectory() as name,
        Cluster(Path(name), [free_port()]) as cluster,
        Rig(cluster.address, Path(name), options.snapshot_interval) as job,
    ):
        pyarrow.parquet.write_table(pairs.slice(len(live)), Path(name) / "pairs.parquet")
        job.run("deploy", "entities", "--labels", "--memory", "1GiB")
        job.run("feed", Path(name) / "pairs.parquet", deadline=1200)
        worker = job.worker()
        first, before = job.result(deadline=1200), worker.cpu_seconds()
        waits = asyncio.run(latencies(job, live, seconds))[int(WARM_UP / TICK) :]
        cores = [
            f"{(after - was) / seconds:.2f}" for was, after in zip(before, worker.cpu_seconds(), strict=True)
        ]
        percentiles = (f"{wait:.1f} s" for wait in np.percentile(waits, [50, 99, 100], method="higher"))
        header = (
            "records",
            "median",
            "99th percentile",
            "longest",
            "worker's cores",
            "solver's",
            "load average",
        )
        print_table(
            header, [(f"{first['labels']['vertices']:,}", *percentiles, *cores, f"{os.getloadavg()[0]:.0f}")]
        )


if __name__ == "__main__":
    main()
