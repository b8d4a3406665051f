"""Generated edge files for the Kafka tests and benchmarks."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

_BLOCK = 1_000_000
_SCHEMA = pa.schema({"u": pa.int64(), "v": pa.int64()})


def write_edges(path: Path, rows: int, *, vertices: int = 5_000, seed: int = 0) -> Path:
    """Write uniform random edges as CSV. The odd self-loop among them gives `skipped` something to count."""
    random = np.random.default_rng(seed)
    with pyarrow.csv.CSVWriter(path, _SCHEMA) as writer:
        for done in range(0, rows, _BLOCK):
            ends = random.integers(vertices, size=(2, min(_BLOCK, rows - done)))
            writer.write(pa.table(list(ends), schema=_SCHEMA))
    return path
