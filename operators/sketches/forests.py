"""Successive minimum spanning forests under hashed ranks: a cut sparsifier for insertions.

Edges are taken in order of rank, and each goes into the first forest in which it closes no cycle. So the
first k forests hold all of a cut of up to k edges, and at least k edges of any larger one. An edge is in them
if its rank is below the one at which the next forest joins its ends, and that is its sampling rate.
"""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.layers import ALL_LAYERS, LayeredEdges
from cutstream.operators.sketches.pairs import number_ends, pair_ranks
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt

_MARGIN = 2  # forests


@dataclass(frozen=True)
class Joins:
    """One forest as a union-find structure that remembers the rank at which each link was made."""

    keys: Ints
    parents: Ints
    ranks: Ints

    @classmethod
    def of(cls, rows: Ints, ranks: Ints) -> "Joins":
        order = np.argsort(ranks)
        keys, tails, heads = number_ends(rows[order])
        return cls(keys, *_link(len(keys), tails, heads, ranks[order]))

    def joined_at(self, rows: Ints) -> Ints:
        """The rank at which each row's ends were first in one tree, or HASH_RANGE."""
        return _joined_at(self.keys, self.parents, self.ranks, rows)


class Forests(LayeredEdges):
    """As many successive spanning forests as fit."""

    def __init__(self, spec: SketchSpec, layers: int = ALL_LAYERS) -> None:
        super().__init__(spec, layers)
        self._salt = salt(spec.seed, "forest ranks")
        self._last: Joins | None = None

    def depths(self, rows: Ints) -> Ints:
        order = np.argsort(pair_ranks(self._salt, rows))
        keys, tails, heads = number_ends(rows)
        depths = np.empty(len(rows), np.int64)
        depths[order] = forest_depths(len(keys), tails[order], heads[order], self.layers)
        return depths

    def trimmed(self, rows: Ints, depths: Ints) -> None:
        self._last = self._last_forest(rows, depths)

    def admit(self, rows: Ints) -> Ints:
        if self._last is None:
            return rows
        return rows[pair_ranks(self._salt, rows) <= self._last.joined_at(rows)]

    def rates(self, graph: EdgeList) -> Floats:
        """The sampling rate of each edge that `read` gave, or 0 for one that only serves to set the rates."""
        if self.layers == ALL_LAYERS:
            return np.ones(len(graph.weights))
        rows = np.stack([graph.keys[graph.tails], graph.keys[graph.heads]], axis=1)
        joined = self._last_forest(rows, self.depths(rows)).joined_at(rows)
        # The last forest's own edges miss out on the thresholds that they set. Stopping short of where that
        # forest began to fill keeps their absence from making every cut look 1/k lighter.
        margin = self.layers / (self.layers + _MARGIN)
        rates = np.where(joined < HASH_RANGE, margin * joined / HASH_RANGE, 1.0)
        return np.where(pair_ranks(self._salt, rows) / HASH_RANGE <= rates, rates, 0.0)

    def _last_forest(self, rows: Ints, depths: Ints) -> Joins:
        last = rows[depths == self.layers - 1]
        return Joins.of(last, pair_ranks(self._salt, last))


@kernel
def _root(parents: Array, starts: Ints, forest: int, vertex: int) -> int:
    while True:
        parent = parents[starts[vertex] + forest]
        if parent == vertex:
            return vertex
        above = parents[starts[parent] + forest]
        parents[starts[vertex] + forest] = above
        vertex = above


@kernel
def forest_depths(vertices: int, tails: Ints, heads: Ints, forests: int) -> Ints:
    """The first forest that takes each edge, in the order given; or `forests` if none of that many does."""
    # A vertex is in no more forests than it has edges, so all the union-find arrays take O(edges) together.
    starts = np.zeros(vertices + 1, np.int64)
    for edge in range(len(tails)):
        starts[tails[edge] + 1] += 1
        starts[heads[edge] + 1] += 1
    for vertex in range(vertices):
        starts[vertex + 1] = starts[vertex] + min(starts[vertex + 1], forests)
    parents, entered = np.empty(starts[vertices], np.int32), np.zeros(vertices, np.int64)
    depths = np.empty(len(tails), np.int64)
    for edge in range(len(tails)):
        u, v = tails[edge], heads[edge]
        # Ends that one forest joins are joined by all before it. The answer is usually near the top.
        low, high, step = 0, min(entered[u], entered[v]), 1
        while low < high:
            probe = max(high - step, (low + high) // 2)
            if _root(parents, starts, probe, u) == _root(parents, starts, probe, v):
                low = probe + 1
            else:
                high, step = probe, 2 * step
        depths[edge] = low
        if low < forests:
            for end in (u, v):
                if entered[end] == low:
                    parents[starts[end] + low] = end
                    entered[end] += 1
            a, b = _root(parents, starts, low, u), _root(parents, starts, low, v)
            parents[starts[max(a, b)] + low] = min(a, b)
    return depths


@kernel
def _link(vertices: int, tails: Ints, heads: Ints, ranks: Ints) -> tuple[Ints, Ints]:
    """Union by size without path compression, so that ranks rise along every path to a root."""
    parents, sizes = np.zeros(vertices, np.int64), np.zeros(vertices, np.int64)
    linked_at = np.full(vertices, HASH_RANGE)
    for edge in range(len(tails)):
        a, b = tails[edge], heads[edge]
        while linked_at[a] < HASH_RANGE:
            a = parents[a]
        while linked_at[b] < HASH_RANGE:
            b = parents[b]
        if sizes[a] > sizes[b]:
            a, b = b, a
        parents[a], linked_at[a] = b, ranks[edge]
        sizes[b] += sizes[a] + 1
    return parents, linked_at


@kernel
def find_key(keys: Ints, key: int) -> int:
    """Where a key is among sorted ones, or −1."""
    low, span = 0, len(keys)
    while span > 1:
        half = span >> 1
        low += half * (keys[np.uint64(low + half)] <= key)
        span -= half
    return low if span and keys[low] == key else -1


@kernel
def _joined_at(keys: Ints, parents: Ints, linked_at: Ints, rows: Ints) -> Ints:
    joined = np.full(len(rows), HASH_RANGE)
    for row in range(len(rows)):
        a, b = find_key(keys, rows[row, 0]), find_key(keys, rows[row, 1])
        while a != b and min(a, b) >= 0:
            if linked_at[a] > linked_at[b]:
                a, b = b, a
            joined[row] = linked_at[a]
            a = parents[a] if linked_at[a] < HASH_RANGE else -1
    return joined
