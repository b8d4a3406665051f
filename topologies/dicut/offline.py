"""Method `auto`: Max-DICUT on a graph that is held whole."""

import dataclasses
from typing import Any

import numpy as np

from cutstream.operators.edge_list import Adjacency, EdgeList, vertex_sums
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.operators.solvers.spins import MOST_EXACT_VERTICES, anneal, best_spins
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.dicut import picture, snapshot

GUARANTEE = (
    "The estimate is the exact weight of a real cut of the whole graph, and a certificate proves that no cut "
    "exceeds the upper bound."
)

_ANNEALING_WORK = 3e8  # vertices and edge ends visited
_SWEEPS = (100, 2000)
_BALANCING_SWEEPS = 60


def solve_or_estimate(settings: Settings, totals: Totals, graph: WholeGraph, **samples: Any) -> Answer:
    """Solve the whole graph if it is there, and else estimate from the snapshot."""
    total = totals.total()
    edges = graph.read()
    if edges is not None:
        return _solve(settings, edges, total)
    sampled = samples["induced"].read()
    pairs = np.count_nonzero(sampled.rows[:, 3:]) / (sampled.rate or 1)
    needed = max(2.5 * pairs * graph.bytes_per_edge, 2 * settings.memory)
    reason = f"the graph does not fit in memory, so no cut is known; try --memory {format_size(needed)}"
    return dataclasses.replace(snapshot.estimate(settings, totals, **samples), solution=reason)


def _solve(settings: Settings, graph: EdgeList, total: int) -> Answer:
    _refuse_negative_edges(graph)
    step = int(np.gcd.reduce(graph.weights)) or 1  # Every cut weighs a multiple of this.
    ends, weights = (graph.tails, graph.heads), graph.weights // step
    fields = vertex_sums(graph.vertices, graph.tails, weights) - vertex_sums(
        graph.vertices, graph.heads, weights
    )
    adjacency = Adjacency.of(graph.vertices, *ends, weights)

    def weigh(spins: Array) -> int:
        return int(weights[spins[graph.tails] > spins[graph.heads]].sum())

    if graph.vertices <= MOST_EXACT_VERTICES:
        spins = best_spins(adjacency, fields)
        upper = weigh(spins)
    else:
        upper, leanings = _relax(graph.vertices, *ends, weights)
        start = np.where(leanings > 0, 1, -1)
        spins = anneal(adjacency, fields, start, sweeps=0, salt=0)
        if weigh(spins) < upper:
            sweeps = int(np.clip(_ANNEALING_WORK / (graph.vertices + 2 * len(weights)), *_SWEEPS))
            annealed = anneal(adjacency, fields, start, sweeps, salt(settings.seed, "dicut annealing"))
            spins = max(spins, annealed, key=weigh)
    value = weigh(spins) * step / settings.unit
    return Answer(
        method="offline",
        estimate=value,
        lower=value,
        upper=upper * step / settings.unit,
        confidence=1,
        guarantee=GUARANTEE,
        total=total / settings.unit,
        details={"vertices": graph.vertices, "edges": len(weights), "side_1": int((spins > 0).sum())},
        solution=graph.solution((spins > 0).astype(np.int64)),
        picture=lambda: picture.of_graph(graph),
    )


def _refuse_negative_edges(graph: EdgeList) -> None:
    for edge in np.flatnonzero(graph.weights < 0)[:1]:
        tail, head = map(quoted, graph.spell(graph.keys[[graph.tails[edge], graph.heads[edge]]]))
        raise UserError(f"more weight was deleted than inserted on the edge from {tail} to {head}")


def _relax(vertices: int, tails: Ints, heads: Ints, weights: Ints) -> tuple[int, Ints]:
    """An upper bound from the dual of the linear relaxation, and the side to which each vertex leans.

    A cut edge needs its tail on side 1 and its head on side 0. Split each weight between those two wishes,
    in any way; then no cut beats giving every vertex the side that its own wishes favour. The bound is
    added up in integers, so rounding can loosen it but not break it.
    """
    shift = max(0, 52 - int(weights.sum()).bit_length())
    scaled = weights << shift
    to_tail = np.rint(_balance(vertices, tails, heads, scaled)).astype(np.int64).clip(0, scaled)
    for_one, for_zero = vertex_sums(vertices, tails, to_tail), vertex_sums(vertices, heads, scaled - to_tail)
    return int(np.maximum(for_one, for_zero).sum()) >> shift, for_one - for_zero


@kernel
def _balance(vertices: int, tails: Ints, heads: Ints, weights: Ints) -> Floats:
    """Each edge's part for its tail, by coordinate descent on the sum of the squared leanings."""
    to_tail, leanings = np.zeros(len(weights)), np.zeros(vertices)
    for edge in range(len(weights)):
        leanings[heads[edge]] -= weights[edge]
    for _ in range(_BALANCING_SWEEPS):
        for edge in range(len(weights)):
            tail, head = tails[edge], heads[edge]
            part = min(max(to_tail[edge] - 0.8 * (leanings[tail] + leanings[head]), 0.0), weights[edge])
            leanings[tail] += part - to_tail[edge]
            leanings[head] += part - to_tail[edge]
            to_tail[edge] = part
    return to_tail
