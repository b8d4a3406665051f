"""How long results stop for when a worker dies, and how long an orderly exit takes, at default settings.

    python -m benchmarks.kafka_recovery

Two workers share a job whose states are full. The older one, which is also the finalizer, is ended. The
clock stops when a result includes an event that was sent after that.
"""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from tools.broker import Cluster, free_port
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Process, Rig, eventually

EVENTS = 5_000_000
REPEATS = 3


def measure(job: Rig, workers: list[Process], end: Callable[[Process], object]) -> dict[str, float]:
    kafka = PlainClient(job.address)
    workers.append(job.worker())
    eventually(lambda: "starting with" in workers[-1].output)
    kafka.send(job.topic("input"), edge_messages(1000))
    job.result()
    kafka.send(job.topic("input"), edge_messages(1000))  # So that there is something left to save.

    began = time.monotonic()
    end(workers.pop(0))
    gone = time.monotonic()
    kafka.send(job.topic("input"), edge_messages(1))
    job.result()
    return {"exit_seconds": round(gone - began, 1), "result_seconds": round(time.monotonic() - began, 1)}


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        Cluster(Path(scratch), [free_port()]) as cluster,
        Rig(cluster.address, Path(scratch)) as job,
    ):
        job.run("deploy", "dicut")
        job.run("feed", write_edges(Path(scratch) / "edges.csv", EVENTS, vertices=1_000_000))
        workers = [job.worker()]
        print(json.dumps({"state_bytes": job.result()["state_bytes"]}))
        for end in (Process.kill, Process.terminate):
            for _ in range(REPEATS):
                print(json.dumps({"ended_by": end.__name__, **measure(job, workers, end)}), flush=True)


if __name__ == "__main__":
    main()
