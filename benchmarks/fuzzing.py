"""Runs fuzzers in a process whose kernels are compiled with bounds checks."""

import argparse
import itertools
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping

from benchmarks.harness import print_table

Fuzzer = Callable[[random.Random], int]
"""Tries some inputs, and says how many."""


def main(description: str | None, fuzzers: Mapping[str, Fuzzer]) -> None:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=20, help="of CPU, for each parser")
    seconds = parser.parse_args().seconds
    if os.environ.get("NUMBA_BOUNDSCHECK") != "1":
        with tempfile.TemporaryDirectory() as cache:  # Kernels without the checks must not be reused.
            checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": cache}
            sys.exit(subprocess.call([sys.executable, *sys.orig_argv[1:]], env=checked))
    rows = ((name, f"{_run(fuzz, seconds):,}") for name, fuzz in fuzzers.items())
    print_table(("parser", "inputs without a fault"), rows)


def _run(fuzz: Fuzzer, seconds: float) -> int:
    inputs = sum(fuzz(random.Random(seed)) for seed in range(5))  # These rounds compile.
    end = time.process_time() + seconds
    seeds = itertools.takewhile(lambda _: time.process_time() < end, itertools.count(5))
    return inputs + sum(fuzz(random.Random(seed)) for seed in seeds)
