"""Method `one-pass-pivot`, after "Single-Pass Pivot Algorithm for Correlation Clustering. Keep it simple!" by
Chakrabarty and Makarychev.

Vertices are ranked at random, and each keeps its k best-ranked neighbours. In order of rank, a vertex joins
the best of them that is a pivot. Failing that it becomes a pivot, or stays alone if all k outrank it.
"""

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.sketches.census import Census, too_large
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.cluster.bounds.packing import lower_bound
from cutstream.topologies.cluster.bounds.sample_bounds import CostSample
from cutstream.topologies.cluster.model import Model
from cutstream.topologies.cluster.results import Found
from cutstream.topologies.cluster.sketches.best_neighbours import BestNeighbours, read_matches

GUARANTEE = (
    "With k neighbours kept for each vertex, the clustering costs on average over seeds at most 3 + O(1/k) "
    "times the optimum. Its cost is exact while the graph fits, and sampled beyond that. Implies --complete."
)
THEORY = "O(n/ε) words for a ratio of 3 + ε."

LIST_SHARE, NEIGHBOURS_SHARE = 25, 64

_USEFUL_NEIGHBOURS = 4


def solve(
    settings: Settings,
    totals: Totals,
    vertices: VertexList,
    neighbours: BestNeighbours,
    sample: PairSample,
    count: Census,
) -> Answer:
    """Run the pivot algorithm on the neighbours that were kept."""
    model, kept = Model.of(settings, complete=True), read_matches(vertices, neighbours)
    if kept is None:
        size = count.size(sample.read())
        listing = memory_for(size.listed, 3, deletes=False) / LIST_SHARE
        listed = memory_for(size.name_rows + _USEFUL_NEIGHBOURS * size.vertices, 3, deletes=False)
        raise too_large(settings, 100 * max(listing, listed / NEIGHBOURS_SHARE))
    graph, ranks = model.prepare(kept.graph), neighbours.ranks(kept.graph.keys)
    lists = Adjacency.of(graph.vertices, graph.tails, graph.heads, graph.weights)
    labels = _pivot(lists.starts, lists.neighbours, ranks, np.argsort(ranks), neighbours.layers)
    if kept.whole:
        found, lower = Found.exact(model, graph, labels), lower_bound(model, graph)
        return found.answer("one-pass-pivot", GUARANTEE, lower, neighbours="all")
    costs = CostSample(model, graph.keys, kept, sample.read(), totals.total())
    found = Found.sampled(model, graph, [labels], costs, graph)
    return found.answer("one-pass-pivot", GUARANTEE, 0, neighbours=neighbours.layers)


@kernel
def _pivot(starts: Ints, neighbours: Array, ranks: Ints, order: Ints, listed: int) -> Ints:
    labels, is_pivot = np.arange(len(ranks)), np.zeros(len(ranks), np.bool_)
    for vertex in order:
        around = neighbours[starts[vertex] : starts[vertex + 1]]
        best = vertex
        for other in around:
            if is_pivot[other] and ranks[other] < ranks[best]:
                best = other
        ahead = 0
        for other in around:
            ahead += ranks[other] < ranks[best]
        if ahead < listed:
            labels[vertex], is_pivot[vertex] = best, best == vertex
    return labels
