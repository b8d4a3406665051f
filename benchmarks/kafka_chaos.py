"""Break things at random while a job is under load, and compare its state with an undisturbed run's.

    python -m benchmarks.kafka_chaos
    python -m benchmarks.kafka_chaos --job windows --brokers 3 --faults 24

The seed fixes the events, the faults and their delays. What each fault interrupts is up to the machine.
"""

import argparse
import json
import logging
import sys
import tempfile
import time
from pathlib import Path

from tools.broker import Cluster, free_port
from tools.chaos import SESSION_TIMEOUT_MS, Chaos
from tools.chaos_jobs import JOBS
from tools.rig import Rig


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--faults", type=int, default=100, help="For each job.")
    parser.add_argument(
        "--events", type=int, default=4_000_000, help="For a fed job. The others get a twentieth."
    )
    parser.add_argument("--job", action="append", choices=JOBS, help="By default each in turn.")
    parser.add_argument("--brokers", type=int, default=1, choices=(1, 3))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)  # The plain producer logs each retry.
    ports = [free_port() for _ in range(options.brokers)]
    config = {"group.min.session.timeout.ms": SESSION_TIMEOUT_MS}
    failed = False
    with tempfile.TemporaryDirectory() as scratch, Cluster(Path(scratch), ports, config=config) as cluster:
        for name in options.job or JOBS:
            began = time.monotonic()
            with Rig(cluster.address, Path(scratch), snapshot_interval=0.3) as job:
                chaos = Chaos(cluster, job, Path(scratch), options.seed, JOBS[name]())
                report = chaos.run(options.faults, options.events)
            equal = report["disturbed"] == report["undisturbed"]
            summary = {
                "job": name,
                "faults": report["faults"],
                "equal": equal,
                "seconds": round(time.monotonic() - began),
            }
            print(json.dumps(summary if equal else summary | report), flush=True)
            failed |= not equal
    sys.exit(failed)


if __name__ == "__main__":
    main()
