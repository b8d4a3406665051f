"""The cluster topology beyond its memory. Name the parts to run: planted, cuts, score, sizes."""

import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import print_table
from cutstream.operators.sketches.incidence import FEWEST_CELLS, Incidence
from cutstream.operators.sketches.vertex_vectors import bytes_per_vertex
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.topologies.cluster.sketches.node_sketch import PROJECTIONS
from tools.feeding import make_batch, make_plan
from tools.graphs.signed import (
    Columns,
    bridged_blocks,
    disagreements,
    near_cliques,
    planted,
    with_churn,
)
from tools.truth.cluster import complete_cost

Rows = Iterator[list[object]]
BATCH = 1 << 16


def ingest(plan: Plan, edges: Columns) -> State:
    state = State(plan)
    for start in range(0, len(edges["u"]), BATCH):
        columns = {name: column[start : start + BATCH] for name, column in edges.items()}
        state.update(make_batch(plan.events, start, **columns))
    return state


def label(method: str, memory: str, deletes: bool) -> str:
    return f"`{method}`, {memory}" + (", `--deletes`" if deletes else "")


def planted_rows() -> Rows:
    edges, labels = planted(5000, 5, 6_000_000, flips=0.1)
    kept = {name: column[:5_000_000] for name, column in edges.items()}
    for method, memory, deletes in [
        ("auto", "16MiB", False),
        ("auto", "64MiB", True),
        ("max-agree", "16MiB", False),
    ]:
        stream, start = with_churn(edges, 5_000_000) if deletes else kept, time.process_time()
        answer = ingest(make_plan("cluster", method, memory, deletes=deletes), stream).finalize().answer
        seconds, found = time.process_time() - start, disagreements(kept, answer.solution.labels)
        figures = (answer.details["edges"], found, answer.estimate, answer.lower, answer.upper)
        excess = f"{found / disagreements(kept, labels) - 1:+.2%}"
        yield [label(method, memory, deletes), excess, *(f"{x:,.0f}" for x in figures), f"{seconds:.0f} s"]


def cut_rows(size: int = 1000, seeds: int = 10) -> Rows:
    edges, random = bridged_blocks(size, 0.9), np.random.default_rng(0)
    sides = [np.arange(2 * size) < size, *(random.random((20, 2 * size)) < 0.5)]

    def cuts(u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
        degrees = np.bincount(np.append(u, v), np.tile(w, 2))
        return np.append([w[side[u] != side[v]].sum() for side in sides], degrees)

    truth = cuts(*edges.values())
    for memory, deletes in [("2MiB", False), ("8MiB", False), ("16MiB", True)]:
        errors, stated = [], []
        for seed in range(seeds):
            plan = make_plan("cluster", "auto", memory, seed, deletes)
            sparse = ingest(plan, edges).sketches["sparsifier"].read()
            found = cuts(sparse.graph.tails, sparse.graph.heads, sparse.weights / plan.settings.unit)
            errors.append(np.abs(found / truth - 1))
            stated.append(sparse.epsilon)
        worst = [f"{part.max():.3f}" for part in np.split(np.max(errors, axis=0), [1, len(sides)])]
        held = f"{np.count_nonzero(np.max(errors, axis=1) <= stated)} of {seeds}"
        yield [
            label("auto", memory, deletes),
            f"{len(sparse.rates):,}",
            f"{np.mean(stated):.2f}",
            *worst,
            held,
        ]


def score_rows() -> Rows:
    cliques, members = near_cliques([2600, 2600, 2600], missing=150_000, extra=50_000)
    signed, sides = planted(200, 2, 10_000, flips=0.1)
    signed["w"] = signed["w"] * np.random.default_rng(0).integers(1, 100, 10_000)
    cases = [
        ("bilinear", "1MiB", cliques, members, complete_cost(cliques, members), 40),
        ("two", "4MiB", signed, sides, disagreements(signed, sides), 200),
    ]
    for method, memory, edges, labels, truth, seeds in cases:
        answers, start = [], time.process_time()
        for seed in range(seeds):
            plan = make_plan("cluster", method, memory, seed)
            sketches = ingest(plan, edges).sketches
            answers.append(plan.topology.score(plan.settings, sketches, np.arange(len(labels)), labels))
        rate = seeds * len(edges["u"]) / (time.process_time() - start)
        errors = np.array([abs(answer.estimate / truth - 1) for answer in answers])
        held = np.mean([answer.lower <= truth <= answer.upper for answer in answers])
        shares = [f"{share:.1%}" for share in (np.mean(errors <= 0.1), np.quantile(errors, 0.95), held)]
        yield [
            label(method, memory, False),
            f"{len(edges['u']):,}",
            seeds,
            *shares,
            f"{rate / 1e6:.2g} million",
        ]


def size_rows(edge_bytes: int = 24) -> Rows:
    sizes = {"one spanning forest": edge_bytes, "k spanning forests, k = 50": 50 * edge_bytes}
    forest = Incidence(make_plan("cluster", "repair", deletes=True).specs["forest"], FEWEST_CELLS)
    sizes["spanning forest, `--deletes`, 16MiB"] = forest.bytes_per_vertex
    for memory in ("16MiB", "64MiB", "256MiB"):
        sparsifier = State(make_plan("cluster", "auto", memory, deletes=True)).sketches["sparsifier"]
        sizes[f"sparsifier, `--deletes`, {memory}"] = (
            sparsifier.parts["cuts"].bytes_per_vertex * sparsifier.memory / sparsifier.parts["cuts"].memory
        )
    sizes["node sketch"] = bytes_per_vertex(PROJECTIONS)
    for name, size in sizes.items():
        yield [name, f"{size:,.0f}", f"{2 * size / edge_bytes:,.0f}"]


PARTS = {
    "planted": (
        planted_rows,
        "run;over the planted cost;edges held;true cost;`estimate`;`lower`;`upper`;CPU",
    ),
    "cuts": (cut_rows, "run;edges held;stated ε;bridge;20 random cuts;single vertices;seeds within ε"),
    "score": (
        score_rows,
        "state;edges;seeds;within 10%;95th percentile error;interval holds;edges per CPU second",
    ),
    "sizes": (size_rows, "sketch;bytes per vertex;smaller from average degree"),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        rows, header = PARTS[part]
        print_table(header.split(";"), rows())
