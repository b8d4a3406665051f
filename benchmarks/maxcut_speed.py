"""CPU of `cutstream run maxcut` beside `dicut` on the same file, and the digest after many deletions."""

import argparse

import numpy as np

from benchmarks.harness import CUTSTREAM, csv_file, measure, print_table
from tools.feeding import make_batch, make_plan, state_of
from tools.graphs.undirected import power_law

PIECE = 1_000_000


def ingestion(millions: int, methods: list[str], repeats: int):
    graph = power_law(millions * PIECE)
    predictions = graph.predictions(0.8, 0)
    plain = csv_file(f"maxcut-{millions}M.csv", [{"u": graph.u, "v": graph.v}])
    carrying = csv_file(f"maxcut-{millions}M-predicted.csv", [graph.fields(predictions)])
    table = csv_file(
        f"maxcut-{millions}M-table.csv", [{"vertex": np.arange(len(predictions)), "label": predictions}]
    )
    for source, path, flags in (
        ("none", plain, ()),
        ("on the events", carrying, ()),
        ("from a table", plain, ("--predictions", table)),
    ):
        dicut = measure(CUTSTREAM, "run", "dicut", path, repeats=repeats).cpu
        for method in methods:
            cost = measure(CUTSTREAM, "run", "maxcut", path, "--method", method, *flags, repeats=repeats)
            yield source, method, f"{cost.cpu:.2f}", f"{dicut:.2f}", f"{cost.cpu / dicut:.2f}"


def deletions_leave_no_trace(method: str) -> bool:
    """Insert ten million edges, delete nine million from the other end, and compare with the rest alone."""
    graph = power_law(10 * PIECE)
    plan = make_plan("maxcut", method, deletes=True)
    edges = make_batch(plan.events, **graph.fields(graph.predictions(0.8, 0)))
    gone = edges.take(slice(9 * PIECE))
    gone = gone.with_columns(op=-gone["op"], u=gone["v"], v=gone["u"], yu=gone["yv"], yv=gone["yu"])
    return state_of(plan, edges, gone).digest() == state_of(plan, edges.take(slice(9 * PIECE, None))).digest()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, default=20)
    parser.add_argument("--methods", nargs="+", default=["sketch"])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--deletions", action="store_true", help="check the digests instead")
    options = parser.parse_args()
    if options.deletions:
        print_table(
            ("method", "same digest"), ((m, deletions_leave_no_trace(m)) for m in ("dynamic", "auto"))
        )
    else:
        header = ("predictions", "method", "CPU s", "dicut's CPU s", "ratio")
        print_table(header, ingestion(options.millions, options.methods, options.repeats))


if __name__ == "__main__":
    main()
