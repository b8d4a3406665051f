"""`python -m tools.broker`: run a throwaway Apache Kafka in the foreground until Ctrl-C."""

import argparse
import contextlib
import signal
import sys
import tempfile
import time
from pathlib import Path

from tools.broker import Cluster, missing_tools


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.broker", description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    port = parser.parse_args().port
    if reason := missing_tools():
        sys.exit(reason)

    # Treating SIGTERM as Ctrl-C unwinds the blocks below, which end the broker and remove its data.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("Starting Apache Kafka. The first start also fetches it.", flush=True)
    with (
        contextlib.suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="kafka-") as directory,
        Cluster(Path(directory), [port]) as cluster,
    ):
        (broker,) = cluster.brokers
        print(f"Listening on {broker.address}, logging to {broker.log}.", flush=True)
        print("Ctrl-C stops the broker and removes its data.", flush=True)
        while broker.running:
            time.sleep(1)
        sys.exit(f"Kafka stopped. Its log ends:\n{broker.log.read_text()[-2000:]}")


if __name__ == "__main__":
    main()
