"""A worker's memory and speed while it works off a backlog. Linux only.

    python -m benchmarks.kafka_backlog
    python -m benchmarks.kafka_backlog --json-events --events 3000000

The whole backlog is sent first. A router runs alone, so that the worker after it meets a full backlog too.
"""

import argparse
import json
import os
import tempfile
import time
from pathlib import Path
from typing import Any

from tools.broker import Cluster, free_port
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Process, Rig

PARTS = 5
LIMIT_SECONDS = 1800
_BLOCK = 100_000


def resident_megabytes(process: Process) -> int:
    pages = int(Path(f"/proc/{process.popen.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") // 10**6


def work_off(job: Rig, role: str) -> dict[str, Any]:
    """Run one role until it has no lag, and give its peak memory in each fifth of that time."""
    process, began, samples = job.worker(role), time.monotonic(), []
    while job.status()["lag"][role]:
        assert process.running and time.monotonic() - began < LIMIT_SECONDS, process.output
        for _ in range(PARTS):
            time.sleep(0.2)
            samples.append(resident_megabytes(process))
    size = len(samples) // PARTS
    report = {
        "role": role,
        "seconds": round(time.monotonic() - began),
        "cpu_seconds": round(process.cpu_seconds()[0], 1),
        "peak_megabytes": [max(samples[part * size : (part + 1) * size]) for part in range(PARTS)],
    }
    process.terminate()
    return report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=100_000_000)
    parser.add_argument("--json-events", action="store_true", help="one JSON message per event, not `feed`")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        Cluster(Path(scratch), [free_port()]) as cluster,
        Rig(cluster.address, Path(scratch)) as job,
    ):
        job.run("deploy", "dicut")
        if options.json_events:
            for first in range(0, options.events, _BLOCK):
                messages = edge_messages(min(_BLOCK, options.events - first), first)
                PlainClient(cluster.address).send(job.topic("input"), messages)
        else:
            edges = write_edges(Path(scratch) / "edges.csv", options.events, vertices=5_000_000)
            job.run("feed", edges, deadline=LIMIT_SECONDS)
        for role in ("router", "worker"):
            print(json.dumps(work_off(job, role)), flush=True)
        job.worker("finalizer")
        result = job.result()
        assert result["events"] + result["skipped"] == options.events


if __name__ == "__main__":
    main()
