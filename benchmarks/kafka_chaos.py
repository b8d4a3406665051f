"""Break things at random while a job is under load, and compare its state with an undisturbed run's.

    python -m benchmarks.kafka_chaos
    python -m benchmarks.kafka_chaos --brokers 3 --faults 24 --events 5000000

The seed fixes the events, the faults and their delays. What each fault interrupts is up to the machine.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

from tools.broker import Cluster, free_port
from tools.chaos import SESSION_TIMEOUT_MS, Chaos
from tools.rig import Rig


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--faults", type=int, default=104)
    parser.add_argument("--events", type=int, default=20_000_000)
    parser.add_argument("--brokers", type=int, default=1, choices=(1, 3))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    began = time.monotonic()
    ports = [free_port() for _ in range(options.brokers)]
    config = {"group.min.session.timeout.ms": SESSION_TIMEOUT_MS}
    with (
        tempfile.TemporaryDirectory() as scratch,
        Cluster(Path(scratch), ports, config=config) as cluster,
        Rig(cluster.address, Path(scratch), snapshot_interval=1) as job,
    ):
        report = Chaos(cluster, job, Path(scratch), options.seed).run(options.faults, options.events)
    print(json.dumps(report | {"seconds": round(time.monotonic() - began)}, indent=2))
    sys.exit(report["disturbed"] != report["undisturbed"])


if __name__ == "__main__":
    main()
