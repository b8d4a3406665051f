"""`cluster` on public and generated signed networks: beside KaHIP's SCC, in less memory, and as they grow.

`python -m benchmarks.cluster_signed [peers] [memory] [growth] [named] [--seeds N]`.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from unittest import mock

import numpy as np

from benchmarks.harness import CUTSTREAM, SCRATCH, csv_file, measure, print_table
from cutstream.operators.solvers.clustering import Attraction, best_clustering
from cutstream.pipeline.core import solving
from cutstream.pipeline.core.solving import Solving
from tools.feeding import DATA, make_batch, make_plan, state_of
from tools.graphs.scored import uuids
from tools.graphs.signed import Columns, disagreements, hostile_minority

FILES = {
    "Highland tribes": "highlandtribes.txt",
    "Bitcoin Alpha": "out.soc-sign-bitcoinalpha",
    "Bitcoin OTC": "soc-sign-bitcoinotc.csv.gz",
    "Slashdot": "soc-sign-Slashdot090221.txt.gz",
}
SEEDS = 20
MINORITIES = {"hostile tenth": (0.1, 0.6), "hostile fifth": (0.2, 0.53)}


def read_rows(name: str) -> Columns:
    path = DATA / "signed" / FILES[name]
    u, v, w = np.loadtxt(
        path, np.int64, ("#", "%"), "," if ".csv" in path.name else None, usecols=(0, 1, 2)
    ).T
    return {"u": u[u != v], "v": v[u != v], "w": w[u != v]}


def signs_of(rows: Columns) -> Columns:
    codes = np.minimum(rows["u"], rows["v"]) << 32 | np.maximum(rows["u"], rows["v"])
    codes, index = np.unique(codes, return_inverse=True)
    signs = np.sign(np.bincount(index, rows["w"])).astype(np.int64)
    u, v = np.divmod(codes[signs != 0], 1 << 32)
    return {"u": u, "v": v, "w": signs[signs != 0]}


def reordered(edges: Columns, seed: int) -> Columns:
    """The vertices numbered from 0, in another order for each seed."""
    keys, ends = np.unique(np.append(edges["u"], edges["v"]), return_inverse=True)
    u, v = np.random.default_rng(seed).permutation(len(keys))[ends].reshape(2, -1)
    return {"u": u, "v": v, "w": edges["w"]}


def timed(solve: Callable[[], np.ndarray], edges: Columns) -> tuple[float, float]:
    start = time.process_time()
    labels = solve()
    return time.process_time() - start, disagreements(edges, labels)


def race(edges: Columns, seed: int) -> list[tuple[float, float]]:
    """CPU seconds and disagreements of SCC, our search, our finalizer, and that within SCC's time."""
    from chszlablib import Decomposition, Graph
    from scipy.sparse import coo_array

    count = max(edges["u"].max(), edges["v"].max()) + 1
    matrix = coo_array((edges["w"], (edges["u"], edges["v"])), (count, count)).tocsr()
    matrix += matrix.T
    graph = Graph.from_csr(matrix.indptr, matrix.indices, edge_weights=matrix.data)
    problem = Attraction(edges["u"], edges["v"], edges["w"].astype(float), np.ones(count))
    plan = make_plan("cluster", seed=seed, signs=True)
    state = state_of(plan, make_batch(plan.events, **edges))
    peer = timed(lambda: Decomposition.correlation_clustering(graph, seed=seed).assignment, edges)
    limits = Solving(), Solving(time_limit=max(peer[0], 1e-4))
    # On a busy machine the clock on the wall would give us less of the CPU than SCC had.
    with mock.patch.object(solving, "time", SimpleNamespace(monotonic=time.process_time)):
        runs = [
            timed(lambda limit=limit: state.finalize(limit).answer.solution.labels, edges) for limit in limits
        ]
    return [peer, timed(lambda: best_clustering(problem, seed), edges), *runs]


def peers(large_seeds: int) -> None:
    def rows() -> Iterator[list[object]]:
        graphs = {name: signs_of(read_rows(name)) for name in FILES}
        graphs |= {
            name: hostile_minority(30_000, 170_000, *shape, seed=2)[0] for name, shape in MINORITIES.items()
        }
        race(reordered(graphs["Bitcoin Alpha"], 0), 0)  # Loads the kernels.
        for name, edges in graphs.items():
            seeds = SEEDS if len(edges["w"]) < 100_000 else large_seeds
            runs = np.array([race(reordered(edges, seed), seed) for seed in range(seeds)])
            (cpu, search, whole, limited), (theirs, _, ours, hurried) = runs.transpose(2, 1, 0)
            yield [
                name,
                f"{len(edges['w']):,}",
                f"{theirs.min():,.0f} to {theirs.max():,.0f} in {statistics.median(cpu):.2g} s",
                f"{ours.min():,.0f} to {ours.max():,.0f}",
                *(f"{np.count_nonzero(each <= theirs)} of {seeds}" for each in (ours, hurried)),
                *(f"{statistics.median(each / cpu):.1f}" for each in (search, whole, limited)),
            ]

    header = [
        "graph",
        "pairs",
        "SCC",
        "`auto`",
        "no worse",
        "no worse, limited",
        "search CPU",
        "finalizer CPU",
        "limited CPU",
    ]
    print_table(header, rows())


def memory() -> None:
    import cutstream

    rows = read_rows("Slashdot")
    edges = signs_of(rows)

    def row(method: str, budget: str) -> list[object]:
        start = time.process_time()
        result = cutstream.run("cluster", rows, method=method, memory=budget, signs=True)
        cpu, labels = time.process_time() - start, np.zeros(max(result.labels) + 1, np.int64)
        labels[list(result.labels)] = list(result.labels.values())
        figures = disagreements(edges, labels), result.lower, result.estimate, result.upper
        return [
            f"`{method}`",
            budget,
            result.details.get("passes", 1),
            *(f"{each:,.0f}" for each in figures),
            f"{cpu:.1f} s",
        ]

    runs = [*(("auto", f"{size}MiB") for size in (16, 8, 5, 4, 3)), ("restream", "4MiB")]
    header = ["method", "memory", "passes", "true cost", "`lower`", "`estimate`", "`upper`", "CPU"]
    print_table(header, (row(*run) for run in runs))


def growth() -> None:
    def row(edges: int) -> list[object]:
        path = csv_file(f"hostile-{edges}.csv", [hostile_minority(edges // 6, edges)[0]])
        cost = measure(CUTSTREAM, "run", "cluster", path, "--method", "offline", "--memory", "4GiB", "--json")
        result = cost.result
        sizes = (f"{size / 2**20:,.0f} MiB" for size in (result["state_bytes"], cost.peak_bytes))
        return [f"{result['details']['edges']:,}", *sizes, f"{cost.cpu:.1f} s"]

    row(600)  # Compiles the kernels.
    print_table(["pairs", "state", "peak memory", "CPU"], map(row, (600, 500_000, 5_000_000)))


def named() -> None:
    """From a file to labels, with no flag but --out."""
    edges = hostile_minority(900_000, 5_400_000)[0]
    names = uuids(int(max(edges["u"].max(), edges["v"].max())) + 1)
    path = csv_file("hostile-uuids.csv", [edges | {end: names.take(edges[end]) for end in "uv"}])
    cost = measure(CUTSTREAM, "run", "cluster", path, "--out", SCRATCH / "clusters.csv", "--json")
    result = cost.result
    counts = (f"{result['details'][name]:,}" for name in ("edges", "vertices"))
    figures = f"{result['estimate'] / result['lower']:.3f}", f"{cost.peak_bytes / 2**20:,.0f} MiB"
    print_table(
        ["pairs", "UUIDs", "method", "cost / `lower`", "peak memory", "CPU"],
        [[*counts, f"`{result['method']}`", *figures, f"{cost.cpu:.0f} s"]],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["peers", "memory", "growth", "named"])
    parser.add_argument("--seeds", type=int, default=SEEDS, help="for the graphs of over 100,000 pairs")
    given = parser.parse_args()
    for name in given.tables:
        {"peers": lambda: peers(given.seeds), "memory": memory, "growth": growth, "named": named}[name]()
