"""Method `one-pass-pivot`, after "Single-Pass Pivot Algorithm for Correlation Clustering. Keep it simple!" by
Chakrabarty and Makarychev.

Vertices are ranked at random, and each keeps its k best-ranked neighbours. In order of rank, a vertex joins
the best of them that is a pivot. Failing that it becomes a pivot, or stays alone if all k outrank it.
"""

import math
from dataclasses import replace

import numpy as np

from cutstream.operators.edge_list import Adjacency, EdgeList
from cutstream.operators.sketches.layers import ALL_LAYERS, LayeredEdges
from cutstream.operators.sketches.pairs import PairSample, number_ends, positions
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount, VertexList
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each
from cutstream.topologies.cluster.judging import judge
from cutstream.topologies.cluster.model import Clustering, Model
from cutstream.topologies.cluster.packing import lower_bound
from cutstream.topologies.cluster.results import LISTED_VERTEX_BYTES, answer, too_many_vertices

GUARANTEE = (
    "With k neighbours kept for each vertex, the clustering costs on average over seeds at most 3 + O(1/k) "
    "times the optimum. Its cost is exact while the graph fits, and sampled beyond that. Implies --complete."
)
THEORY = "O(n/ε) words for a ratio of 3 + ε."


def pivot_ranks(seed: int, keys: Ints) -> Ints:
    """The hashed order: a lower rank comes first."""
    return uniform_each(salt(seed, "pivot order"), np.ascontiguousarray(keys))


class BestNeighbours(LayeredEdges):
    """As many of each vertex's best-ranked neighbours as fit."""

    def __init__(self, spec: SketchSpec) -> None:
        super().__init__(spec)
        self._seed = spec.seed
        self._keys, self._cutoffs = np.empty(0, np.int64), np.array([HASH_RANGE])

    def ranks(self, keys: Ints) -> Ints:
        return pivot_ranks(self._seed, keys)

    def depths(self, rows: Ints) -> Ints:
        """An edge's place in the list of whichever end places it higher."""
        keys, tails, heads = number_ends(rows)
        standing = np.argsort(np.argsort(self.ranks(keys)))
        owners, others = np.append(tails, heads), np.append(heads, tails)
        order, degrees = np.argsort(owners * len(keys) + standing[others]), np.bincount(owners)
        places = np.empty(len(order), np.int64)
        places[order] = np.arange(len(order)) - np.repeat(np.cumsum(degrees) - degrees, degrees)
        return places.reshape(2, -1).min(axis=0)

    def trimmed(self, rows: Ints, depths: Ints) -> None:
        self._keys, tails, heads = number_ends(rows)
        owners, ranks = np.append(tails, heads), self.ranks(self._keys)[np.append(heads, tails)]
        degrees = np.bincount(owners)
        full = np.flatnonzero(degrees >= self.layers)
        last_listed = (np.cumsum(degrees) - degrees)[full] + self.layers - 1
        self._cutoffs = np.full(len(degrees) + 1, HASH_RANGE)  # The last is for vertices yet to come.
        self._cutoffs[full] = ranks[np.lexsort((ranks, owners))[last_listed]]

    def admit(self, rows: Ints) -> Ints:
        cutoffs = self._cutoffs[positions(self._keys, rows[:, :2])]
        return rows[(self.ranks(rows[:, 0]) <= cutoffs[:, 1]) | (self.ranks(rows[:, 1]) <= cutoffs[:, 0])]


def solve(
    settings: Settings,
    totals: Totals,
    vertices: VertexList,
    neighbours: BestNeighbours,
    sample: PairSample,
    count: VertexCount,
) -> Answer:
    """Run the pivot algorithm on the neighbours that were kept."""
    model, kept = Model.of(settings, complete=True), read_matches(vertices, neighbours)
    if kept is None:
        raise too_many_vertices(settings, count, 4 * LISTED_VERTEX_BYTES)
    graph, ranks = model.prepare(kept.graph), neighbours.ranks(kept.graph.keys)
    lists = Adjacency.of(graph.vertices, graph.tails, graph.heads, graph.weights)
    labels = _pivot(lists.starts, lists.neighbours, ranks, np.argsort(ranks), neighbours.layers)
    cost = judge(model, Clustering(graph.keys, labels), kept, sample.read(), totals.total())
    lower, listed = (lower_bound(model, graph), "all") if kept.whole else (0, neighbours.layers)
    return answer("one-pass-pivot", GUARANTEE, model, graph, labels, cost, lower, neighbours=listed)


def read_matches(vertices: VertexList, neighbours: BestNeighbours) -> Sparse | None:
    """The matches that were kept, among all the vertices. They are no random sample."""
    graph: EdgeList | None = vertices.read()
    edges = neighbours.read()
    if graph is None or edges is None:
        return None
    tails, heads = (positions(graph.keys, edges.keys[ends]) for ends in (edges.tails, edges.heads))
    kept = Sparse.exact(replace(graph, tails=tails, heads=heads, weights=edges.weights))
    return replace(kept, depth=math.inf if neighbours.layers == ALL_LAYERS else 0)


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
