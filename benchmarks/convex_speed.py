"""The convex programs on public graphs, and the work that `--time-limit` cannot stop.

With the argument `limits`, only the last is measured.
"""

import sys
import time

import numpy as np

import cutstream
from benchmarks.harness import CUTSTREAM, csv_file, measure, print_table
from tools.feeding import DATA

_OTC = DATA / "signed" / "soc-sign-bitcoinotc.csv.gz"
_SLASHDOT = DATA / "signed" / "soc-sign-Slashdot090221.txt.gz"


def _figures(*arguments: object, details: tuple[str, ...]) -> list[str]:
    cost = measure(CUTSTREAM, "run", *arguments, "--json")
    fields = cost.result | cost.result["details"]
    values = (f"{fields[name]:,.0f}" if name in fields else "" for name in ("lower", "estimate", *details))
    return [*values, f"{cost.cpu:.1f} s"]


def multicut(graph: str, vertices: int, count: int) -> list[str]:
    s, t = (1 + np.random.default_rng(0).permutation(vertices)[: 2 * count]).reshape(-1, 2).T
    pairs = csv_file(f"pairs-{graph}-{count}.csv", [{"s": s, "t": t}])
    path = DATA / "gset" / f"{graph}.txt"
    return [
        graph,
        str(count),
        *_figures("multicut", path, "--pairs", pairs, details=("relaxation", "rounded")),
    ]


def cluster(method: str, signs: bool) -> list[str]:
    details = "agreements", "relaxation", "certificate", "rounded"
    name = f"`{method}{' --signs' * signs}`"
    return [name, *_figures("cluster", _OTC, "--method", method, *["--signs"] * signs, details=details)]


def limited(topology: str, method: str) -> list[str]:
    """Half a million edges, or a million points. With no time, only the work that cannot stop is left."""
    rows = np.loadtxt(_SLASHDOT, np.int64)
    data = {"cluster": rows, "euclidean": np.random.default_rng(0).normal(size=(10**6, 8))}
    options = {"pairs": np.arange(400).reshape(2, -1).T} if topology == "multicut" else {}
    state = cutstream.State(topology, method=method, memory="32MiB", **options)
    state.update(data.get(topology, rows[:, :2])).result(time_limit=1e-9)  # This loads the kernels.
    start = time.process_time()
    state.result(time_limit=1e-9)
    return [f"`{topology}`, `{method}`", f"{time.process_time() - start:.1f} s"]


if __name__ == "__main__":
    if sys.argv[1:] != ["limits"]:
        print_table(
            ["graph", "pairs", "`lower`", "`estimate`", "`relaxation`", "`rounded`", "CPU"],
            (multicut(*case) for case in (("G22", 2000, 50), ("G14", 800, 200), ("G48", 3000, 50))),
        )
        print_table(
            [
                "method",
                "`lower`",
                "`estimate`",
                "`agreements`",
                "`relaxation`",
                "`certificate`",
                "`rounded`",
                "CPU",
            ],
            (
                cluster(method, signs)
                for signs in (False, True)
                for method in ("auto", "lp", "sdp", "sdp-low-rank")
            ),
        )
    solvers = [(name, "auto") for name in ("dicut", "maxcut", "euclidean", "multicut", "cluster")]
    solvers += [("cluster", method) for method in ("max-agree", "lp", "sdp", "sdp-low-rank")]
    print_table(["solver", "CPU with no time"], (limited(*solver) for solver in solvers))
