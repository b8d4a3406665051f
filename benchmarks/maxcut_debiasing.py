"""The error of `details.debiased` at 1MiB, and how often its interval covers the planted cut."""

import argparse

import numpy as np

from benchmarks.harness import print_table
from tools.feeding import answer_of, make_plan
from tools.graphs.undirected import FAMILIES


def row(name: str, edges: int, accuracy: float, seeds: int):
    graph = FAMILIES[name](edges)
    found = []
    for seed in range(seeds):
        plan = make_plan("maxcut", "sketch", "1MiB", seed, accuracy=accuracy)
        details = answer_of(plan, **graph.fields(graph.predictions(accuracy, seed))).details
        found.append([details["debiased"], *details["debiased_interval"]])
    value, low, high = np.array(found).T / graph.optimum
    error, covered = np.abs(value - 1), np.count_nonzero((low <= 1) & (high >= 1))
    figures = np.median(error), error.max(), np.median(high - low) / 2
    return name, *(f"{figure:.1%}" for figure in figures), f"{covered} of {seeds}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=2_000_000)
    parser.add_argument("--accuracy", type=float, default=0.8)
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    print_table(
        ("graph", "median error", "worst error", "interval's half width", "covered"),
        (row(name, options.edges, options.accuracy, options.seeds) for name in ("planted", "power law")),
    )


if __name__ == "__main__":
    main()
