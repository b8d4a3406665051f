"""`dicut` on files beside pyarrow and DuckDB, CountMin beside DataSketches, more workers, and start-up."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cutstream
from benchmarks.harness import CUTSTREAM, csv_file, measure, print_table
from benchmarks.payment_files import payment_file
from tools.graphs.directed import power_law

HEADER = ("work", "against", "measured")
PIECE = 10_000_000
PAYMENTS = 20
"""Million rows."""
REPEATS = 2

PYARROW = {
    "CSV": "import sys, pyarrow.csv\nfor _ in pyarrow.csv.open_csv(sys.argv[1]): pass",
    "JSON Lines": "import sys, pyarrow.json\nfor _ in pyarrow.json.open_json(sys.argv[1]): pass",
    "Parquet": "import sys, pyarrow.parquet as pq\nfor _ in pq.ParquetFile(sys.argv[1]).iter_batches(): pass",
}
DUCKDB = """
import sys, duckdb
duckdb.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
print(duckdb.execute('''
    WITH edges AS MATERIALIZED (
        SELECT u, v FROM read_csv(?, columns = {'u': 'INTEGER', 'v': 'INTEGER'}, header = true) WHERE u <> v
    ), sides AS MATERIALIZED (
        SELECT vertex, least(1, greatest(0, 0.5 + avg(sign) * 309 / 298)) AS side
        FROM (SELECT u AS vertex, 1 AS sign FROM edges UNION ALL SELECT v, -1 FROM edges) GROUP BY vertex
    )
    SELECT sum(tail.side * (1 - head.side))
    FROM edges JOIN sides tail ON tail.vertex = u JOIN sides head ON head.vertex = v
''', [sys.argv[1]]).fetchone()[0])
"""


def power_law_file(millions: int) -> Path:
    pieces = (power_law(PIECE, seed) for seed in range(millions * 1_000_000 // PIECE))
    return csv_file(f"power-law-{millions}M.csv", ({"u": u, "v": v} for u, v in pieces))


def dicut(path: Path, *flags: object, repeats: int = REPEATS):
    return measure(CUTSTREAM, "run", "dicut", path, "--json", *flags, repeats=repeats)


def beside_pyarrow(path: Path, form: str) -> tuple[str, str, str]:
    """Whom it is measured against, the figures, and the state's digest."""
    ours, theirs = dicut(path), measure(sys.executable, "-c", PYARROW[form], path, repeats=REPEATS)
    figures = f"{ours.cpu / theirs.cpu:.2f} of its CPU ({ours.cpu:.1f} s); peak {ours.peak_bytes // 10**6} MB"
    return "pyarrow, only reading", figures, ours.result["state_digest"]


def payments():
    digests = set()
    for form in PYARROW:
        *row, digest = beside_pyarrow(payment_file(PAYMENTS, form), form)
        digests.add(digest)
        yield f"`dicut`, {form} of {PAYMENTS} million payments between UUIDs", *row
    if len(digests) > 1:
        raise RuntimeError("the formats gave different states")


def integers():
    yield "`dicut`, CSV of 50 million edges between integers", *beside_pyarrow(power_law_file(50), "CSV")[:2]


def database():
    draws = (np.random.default_rng(seed).integers(20_000_000, size=(2, PIECE)) for seed in range(5))
    path = csv_file("uniform-50M.csv", ({"u": u, "v": v} for u, v in draws))
    ours, theirs = dicut(path), measure(sys.executable, "-c", DUCKDB, path)
    error = abs(ours.result["details"]["oblivious"] - float(theirs.output)) / ours.result["total"]
    yield (
        "`dicut`, 50 million edges on 20 million vertices",
        "DuckDB, exact",
        f"{ours.wall / theirs.wall:.2f} of its wall time, {ours.peak_bytes / theirs.peak_bytes:.2f} of its "
        f"memory; off by {error:.4f} of the total",
    )


def count_min():
    from datasketches import count_min_sketch

    keys = np.random.default_rng(0).zipf(1.2, 2_000_000) % 10**12

    def ours() -> None:
        cutstream.CountMin("1MiB").update(keys)

    def theirs() -> None:
        update = count_min_sketch(4, 2**15).update  # It takes no arrays.
        for key in keys.tolist():
            update(key)

    ratio = _least_cpu(theirs) / _least_cpu(ours)
    yield "CountMin, from an array", "Apache DataSketches", f"{ratio:.0f} times its rate"


def workers():
    path = payment_file(PAYMENTS, "CSV")
    one, two = (dicut(path, "--workers", count) for count in (1, 2))
    pinned = measure("taskset", "--cpu-list", "0", CUTSTREAM, "run", "dicut", path, repeats=REPEATS)
    work = "`dicut` on the payments' CSV, 2 workers"
    yield work, "1 worker held to one core", f"{pinned.wall / two.wall:.2f} times its rate"
    busy = f"which keeps {one.cpu / one.wall:.1f} cores busy"
    yield "the same", f"1 worker, {busy}", f"{one.wall / two.wall:.2f} times its rate"
    one, two = (dicut(power_law_file(50), "--workers", count, "--deletes") for count in (1, 2))
    yield (
        "`dicut --deletes` on the integers, 2 workers",
        "1 worker",
        f"{one.wall / two.wall:.2f} times its rate",
    )


def start_up():
    path = csv_file("small.csv", [dict(zip("uv", power_law(2000), strict=True))])
    with tempfile.TemporaryDirectory() as cache:
        command = ["env", f"NUMBA_CACHE_DIR={cache}", CUTSTREAM, "run", "dicut", path]
        first, warm = measure(*command).wall, min(measure(*command).wall for _ in range(5))
    yield "A first run on a small file, compiling", "", f"{first:.1f} s"
    yield "A later one", "", f"{warm:.2f} s"
    yield (
        "`cutstream --help`",
        "",
        f"{min(measure(CUTSTREAM, '--help').wall for _ in range(5)):.2f} s",
    )


def _least_cpu(work) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


PARTS = {part.__name__: part for part in (payments, integers, database, count_min, workers, start_up)}


def rows(parts=PARTS):
    for name in parts:
        yield from PARTS[name]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    print_table(HEADER, rows(parser.parse_args().parts))
