"""`pivot` on 200,000 vertices, and `k-clusters` on planted clusters: python -m benchmarks.passes_methods"""

import math
import sys
from collections.abc import Iterator

import numpy as np
import pyarrow.csv

import cutstream
from benchmarks.harness import CUTSTREAM, SCRATCH, csv_file, measure, print_table
from cutstream.topologies.cluster.sketches.best_neighbours import pivot_ranks
from tools.graphs.matches import communities, noisy_cliques, same_clusters, sequential_pivot
from tools.truth.cluster import complete_cost

VERTICES, ROWS, BLOCK = 200_000, 10_000_000, 40
MEMORY = "5MiB"  # About the least that lists the vertices.
SEEDS = 5
PLANTED = [(2000, 700, 300), (2850, 120, 30), (1500, 750, 400, 250, 100), (2400, 450, 100, 35, 15)]


def pivot() -> Iterator[list[object]]:
    path, out = csv_file("passes-communities.csv", communities(VERTICES, ROWS, BLOCK)), SCRATCH / "pivots.csv"
    table = pyarrow.csv.read_csv(path)
    edges = {end: table[end].to_numpy().astype(np.int32) for end in "uv"}
    expected = sequential_pivot(edges, pivot_ranks(0, np.arange(VERTICES)))
    del table, edges
    flags = ("--complete", "--method", "pivot", "--memory", MEMORY, "--json", "--out", out)
    cost = measure(CUTSTREAM, "run", "cluster", path, *flags)
    details, found = cost.result["details"], pyarrow.csv.read_csv(out).sort_by("vertex")
    same = same_clusters(found["label"].to_numpy(), expected)
    yield [
        MEMORY,
        details["passes"],
        f"{details['edges']:,}",
        "yes" if same else "NO",
        f"{cost.cpu:.0f} s",
    ]


def k_clusters() -> Iterator[list[object]]:
    for sizes in PLANTED:
        for flips in (0.02, 0.25):
            excess, passes = [], 0
            for seed in range(SEEDS):
                edges, planted = noisy_cliques(sizes, flips, seed)
                result = cutstream.run("cluster", edges, method="k-clusters", clusters=len(sizes), seed=seed)
                labels = np.array([result.labels[vertex] for vertex in range(len(planted))])
                excess.append(complete_cost(edges, labels) / complete_cost(edges, planted) - 1)
                passes = max(passes, result.details["passes"])
            allowed = min(len(sizes) - 1, math.floor(math.log2(math.log2(len(planted)))))
            shown = ", ".join(map(str, sizes))
            yield [
                shown,
                f"{flips:.0%}",
                f"{len(edges['u']):,}",
                f"{max(excess):+.2%}",
                f"{passes} of {allowed}",
            ]


if __name__ == "__main__":
    chosen = sys.argv[1:] or ["pivot", "k-clusters"]
    if "pivot" in chosen:
        print_table(["memory", "passes", "most edges in a window", "same as sequential", "CPU"], pivot())
    if "k-clusters" in chosen:
        print_table(["sizes", "flipped", "matches", "over the planted cost", "passes"], k_clusters())
