"""Each vertex's first neighbours in the pivots' hashed order."""

import math
from dataclasses import replace

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.layers import ALL_LAYERS, LayeredEdges
from cutstream.operators.sketches.pairs import number_ends, positions
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each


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


def read_matches(vertices: VertexList, neighbours: BestNeighbours) -> Sparse | None:
    """The matches that were kept, among all the vertices. They are no random sample."""
    graph: EdgeList | None = vertices.read()
    edges = neighbours.read()
    if graph is None or edges is None:
        return None
    tails, heads = (positions(graph.keys, edges.keys[ends]) for ends in (edges.tails, edges.heads))
    kept = Sparse.exact(replace(graph, tails=tails, heads=heads, weights=edges.weights))
    return replace(kept, depth=math.inf if neighbours.layers == ALL_LAYERS else 0)
