"""Lower bounds on disagreements, by packing cycles that have exactly one negative edge.

Every clustering disagrees with some edge of such a cycle. So if each cycle is given a value, and no edge's
weight is exceeded by the cycles through it, the values add up to a bound. Short cycles go first, as in the
iterative cycle packing of Lange, Karrenbauer and Andres. Stopping early only weakens the bound.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from cutstream.operators.edge_list import Adjacency, EdgeList
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.operators.solvers.components import components
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.core.solving import in_time
from cutstream.topologies.cluster.bounds.cycles import (
    WORK,
    pack_cycles,
    pack_open_triangles,
    pack_short_cycles,
)
from cutstream.topologies.cluster.bounds.sample_bounds import Z
from cutstream.topologies.cluster.model import Model

_SHORT_WORK, _LONG_WORK = 300, 100  # edge ends that may be visited for each edge of the graph
_DEEP = 4  # With fewer forests, many of the pairs that are held are no part of the sample.
_LEAST_WORK = 5_000_000
_STEP = 8192  # negative edges, or vertices, between two looks at the clock
_ALWAYS = (
    16  # Short cycles are quick and are most of the bound, so this many steps are made even out of time.
)


def lower_bound(model: Model, graph: EdgeList) -> int:
    """For a prepared graph, or part of one. In the complete model the part must be an induced subgraph."""
    positive, vertices = graph.take(graph.weights > 0), graph.vertices
    edges = Adjacency.of(vertices, positive.tails, positive.heads, np.arange(len(positive.weights)))
    arrays = (edges.starts, edges.neighbours, edges.weights, positive.weights)
    marks, counts = np.full(vertices, -1), np.array([_LEAST_WORK + _SHORT_WORK * len(graph.weights), 0])
    if model.complete:
        spans = [(first, min(first + _STEP, vertices)) for first in range(0, vertices, _STEP)]
        return sum(pack_open_triangles(*arrays, marks, *span, counts) for span in in_time(spans, _ALWAYS))
    (tails, heads, demands), packed = _demands(graph, positive, np.diff(edges.starts)), 0
    steps = [
        (tails[at:][:_STEP], heads[at:][:_STEP], demands[at:][:_STEP]) for at in range(0, len(tails), _STEP)
    ]
    for longest, step in in_time(itertools.product((2, 3), steps), at_least=_ALWAYS):
        packed += pack_short_cycles(*arrays, *step, longest, marks, counts)
    if not demands.any():
        return packed
    left = positive.take(positive.weights > 0)
    edges = Adjacency.of(vertices, left.tails, left.heads, np.arange(len(left.weights)))
    arrays = (edges.starts, edges.neighbours, edges.weights, left.weights)
    scratch = marks, np.empty((vertices, 2), np.int64), np.empty((2, vertices), np.int64)
    counts[WORK] = _LEAST_WORK + _LONG_WORK * len(graph.weights)
    return packed + sum(pack_cycles(*arrays, *step, *scratch, counts) for step in in_time(steps, at_least=0))


def _demands(graph: EdgeList, positive: EdgeList, degrees: Ints) -> tuple[Ints, Ints, Ints]:
    """The negative edges that lie on such a cycle, grouped by their busier end, and their sizes."""
    parts = components(graph.vertices, positive.tails, positive.heads)
    negative = graph.take((graph.weights < 0) & (parts[graph.tails] == parts[graph.heads]))
    swapped = degrees[negative.tails] < degrees[negative.heads]
    tails = np.where(swapped, negative.heads, negative.tails)
    # Vertices with few edges have little choice of paths, and so choose first.
    order = np.argsort(degrees[tails] * graph.vertices + tails, kind="stable")
    return tails[order], (negative.tails + negative.heads - tails)[order], -negative.weights[order]


def sampled_lower_bound(model: Model, held: Sparse) -> float:
    """A bound at Z standard errors from a packing of the sparsifier, or a sure one from the exact pairs.

    The best clustering's cost in the sparsifier is at least the packing's value, and less `wrong_way` it is
    on average no more than the optimum. No one edge adds more to its variance than `lump` times what it adds
    to the cost.
    """
    if model.complete:
        return 0  # A pair that is missing may be a mismatch, or a match that was not sampled.
    sparse = held.sampled()
    scaled = model.weigh(sparse.graph.weights) / sparse.rates
    weights = scaled.clip(-(2.0**61), 2.0**61).astype(np.int64)
    packed = lower_bound(model, replace(sparse.graph, weights=weights))
    lump = float((np.abs(scaled) * (1 - sparse.rates)).max(initial=0))
    variance = min(lump * packed, float((scaled**2 * (1 - sparse.rates)).sum())) + float(sparse.noise.sum())
    likely = packed - wrong_way(sparse) - Z * math.sqrt(variance)
    if held.depth >= _DEEP and likely > packed / 2:
        return likely
    return max(likely, lower_bound(model, model.prepare(held.graph.take(held.noise == 0))))


def wrong_way(sparse: Sparse) -> float:
    """The weight of the estimates whose signs are not those of their guesses.

    An estimate's size is biased upwards, and a wrong sign makes conflicts that are not there. Counted in the
    direction of an independent guess it is unbiased, and the two ways to count differ by this.
    """
    return float(np.maximum(-np.sign(sparse.guesses) * sparse.graph.weights, 0).sum())
