"""CPU and memory of `cutstream run dicut` on a large CSV file, beside pyarrow only parsing it."""

import argparse
import sys

from benchmarks.graphs import power_law
from benchmarks.harness import CUTSTREAM, csv_file, measure, print_table

PARSE = "import sys, pyarrow.csv\nfor _ in pyarrow.csv.open_csv(sys.argv[1]): pass"
PIECE = 10_000_000


def edge_file(millions: int):
    pieces = (power_law(PIECE, seed) for seed in range(millions * 1_000_000 // PIECE))
    return csv_file(f"power-law-{millions}M.csv", ({"u": u, "v": v} for u, v in pieces))


def rows(millions: int, methods: list[str], repeats: int):
    path = edge_file(millions)
    parsing = measure(sys.executable, "-c", PARSE, path, repeats=repeats)
    yield millions, "pyarrow, parsing only", f"{parsing.cpu:.2f}", 1, parsing.peak_bytes // 10**6
    for method in methods:
        cost = measure(CUTSTREAM, "run", "dicut", path, "--method", *method.split(), repeats=repeats)
        yield millions, method, f"{cost.cpu:.2f}", f"{cost.cpu / parsing.cpu:.2f}", cost.peak_bytes // 10**6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, nargs="+", default=[20, 200], help="multiples of 10")
    parser.add_argument("--methods", nargs="+", default=["auto"])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    header = ("million edges", "what", "CPU s", "ratio", "peak MB")
    print_table(
        header, (r for size in options.millions for r in rows(size, options.methods, options.repeats))
    )
    print(f"cutstream --help: {min(measure(CUTSTREAM, '--help').wall for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
