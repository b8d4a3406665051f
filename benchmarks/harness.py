"""What the benchmarks share: scratch files, the cost of a process, and tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

CUTSTREAM = str(Path(sys.executable).with_name("cutstream"))
SCRATCH = Path(os.environ.get("CUTSTREAM_SCRATCH", Path(tempfile.gettempdir()) / "cutstream-benchmarks"))

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
"""


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    peak_bytes: int
    output: str

    @property
    def result(self) -> dict:
        return json.loads(self.output)


def measure(*command: object, repeats: int = 1) -> Cost:
    """Run a command, and keep the repeat that took the least CPU, since noise only ever adds."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        ran = subprocess.run(
            [sys.executable, "-c", _MEASURE, *map(str, command)], capture_output=True, text=True
        )
        if ran.returncode:
            raise RuntimeError(f"{command} failed: {ran.stderr}")
        output, _, usage = ran.stdout.rstrip().rpartition("\n")
        cpu, peak = usage.split()
        costs.append(Cost(float(cpu), time.perf_counter() - start, int(peak), output))
    return min(costs, key=lambda cost: cost.cpu)


def csv_file(name: str, tables: Iterable[Mapping[str, np.ndarray]]) -> Path:
    """Write generated columns as CSV with a header, unless an earlier run has left the file."""
    path = SCRATCH / name
    if not path.exists():
        SCRATCH.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.part")
        with draft.open("wb") as file:
            for index, columns in enumerate(tables):
                pyarrow.csv.write_csv(pa.table(columns), file, pa.csv.WriteOptions(include_header=not index))
        draft.replace(path)
    return path


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row at a time, as the docs hold it."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
