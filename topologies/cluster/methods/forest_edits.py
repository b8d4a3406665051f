"""Greedy edits to a spanning forest's clusters, judged by the bilinear sketch alone.

A few pairs read from the sketch suggest an edit, and it is kept if the whole sketch's norm falls.
"""

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.forests import forest_depths
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.core.solving import out_of_time
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, uniform_each
from cutstream.topologies.cluster.model import Clustering
from cutstream.topologies.cluster.sketches.bilinear import Bilinear, cell, squared_norm

_TRIALS = 8000  # edits that are tried against the sketch
_READINGS = 300_000_000  # pairs that are read from it
_PATIENCE = 24  # forest edges that are tried in one cluster
_WITNESSES = 24  # vertices that stand for a set


class Editor:
    """A clustering that starts as the forest's trees, with the sketch of its disagreements."""

    def __init__(self, sketch: Bilinear, keys: Ints, edges: EdgeList) -> None:
        self.sketch, self.keys, self.trials, self.readings = sketch, keys, 0, 0
        tails, heads = (positions(keys, edges.keys[ends]) for ends in (edges.tails, edges.heads))
        self.order, self.spans, self.trees = _walk_forest(len(keys), tails, heads)
        self.labels = self.trees.copy()
        self.residual = sketch.residual(Clustering(keys, self.labels))

    @property
    def exhausted(self) -> bool:
        return self.trials >= _TRIALS or self.readings >= _READINGS

    def run(self) -> Ints:
        """Each edit makes the sketch less noisy, and so may bring others to light."""
        while self.residual.any() and not self.exhausted and not out_of_time():
            if not (self._cut_all() or self._join_all()):
                break
        return renumber(self.labels)

    def _grouped(self, trees: Ints) -> tuple[Ints, Ints]:
        """Some trees' places in the preorder, by tree and cluster; and where each cluster begins in them."""
        places = np.lexsort((self.labels[self.order], self.trees[self.order]))
        places = places[np.isin(self.trees[self.order[places]], trees)]
        return places, np.flatnonzero(np.diff(self.labels[self.order[places]], prepend=-1, append=-1))

    def _cut_all(self) -> bool:
        """Cut every tree, and then again only those where a cut has paid."""
        trees, changed = self.trees, False
        while not self.exhausted and len(trees := self._cut(trees)):
            changed = True
        return changed

    def _cut(self, trees: Ints) -> Ints:
        """Cut each cluster of some trees at one forest edge, where that pays. Returns the trees cut."""
        places, bounds = self._grouped(trees)
        members = self.order[places]
        # A subtree's part of a cluster is one run of its places.
        codes = np.repeat(bounds[:-1], np.diff(bounds)) * len(self.order) + places
        ends = np.searchsorted(codes, codes + self.spans[members])
        doubts, readings = _doubts(self.residual, self.sketch.salt, self.keys[members], bounds, ends)
        self.readings += readings
        worst, cut = np.maximum.reduceat(doubts, bounds[:-1]), []
        for cluster in np.argsort(-worst, kind="stable")[: np.count_nonzero(worst > 0)]:
            first, last = bounds[cluster : cluster + 2]
            for start in first + np.argsort(-doubts[first:last], kind="stable")[:_PATIENCE]:
                if doubts[start] > 0 and self._try(members[start : ends[start]], self.labels.max() + 1):
                    cut.append(members[start])
                    break
        return self.trees[cut]

    def _join_all(self) -> bool:
        """Where another cluster draws a vertex, try to bring its whole cluster there, and then it alone."""
        places, bounds = self._grouped(self.trees)
        members, left = self.order[places], _READINGS - self.readings
        keys, trees = self.keys[members], self.trees[members]
        homes, gains, readings = _homes(self.residual, self.sketch.salt, keys, trees, bounds, left)
        self.readings += readings
        changed = False
        for place in np.argsort(-gains, kind="stable")[: min(np.count_nonzero(gains > 0), _TRIALS)]:
            vertex, home = members[[place]], self.labels[members[homes[place]]]
            if self.labels[vertex] != home:
                cluster = np.flatnonzero(self.labels == self.labels[vertex])
                changed |= self._try(cluster, home) or self._try(vertex, home)
        return changed

    def _try(self, moved: Ints, home: int) -> bool:
        """Move some vertices of one cluster to another, if that lowers the cost."""
        if self.trials >= _TRIALS or out_of_time():
            return False
        self.trials += 1
        labels = self.labels.copy()
        labels[moved] = -1
        edited = self.residual.copy()
        for label, sign in ((self.labels[moved[0]], 1), (home, -1)):
            if len(others := self.keys[labels == label]):
                edited += sign * self.sketch.between(self.keys[moved], others)
        if squared_norm(edited) >= squared_norm(self.residual):
            return False
        self.residual, self.labels[moved] = edited, home
        return True


def _walk_forest(vertices: int, tails: Ints, heads: Ints) -> tuple[Ints, Ints, Ints]:
    """The vertices in the preorder of a spanning forest, the size of each one's subtree, and its tree."""
    from scipy.sparse import coo_array, csgraph

    # A random forest seldom crosses between two cliques twice. A search of all the edges would.
    shuffled = np.argsort(uniform_each(0, np.arange(len(tails))))
    forest = shuffled[forest_depths(vertices, tails[shuffled], heads[shuffled], 1) == 0]
    links = coo_array((np.ones(len(forest)), (tails[forest], heads[forest])), (vertices + 1, vertices + 1))
    trees = csgraph.connected_components(links, directed=False)[1][:-1].astype(np.int64)
    roots = np.unique(trees, return_index=True)[1]
    # One more vertex, above all the roots, lets a single search cover every tree.
    links += coo_array((np.ones(len(roots)), (np.full(len(roots), vertices), roots)), links.shape)
    order, parents = csgraph.breadth_first_order(links, vertices, directed=False)
    return (*_preorder(order.astype(np.int64), parents.astype(np.int64)), trees)


@kernel
def _preorder(top_down: Ints, parents: Ints) -> tuple[Ints, Ints]:
    spans, free = np.ones(len(parents), np.int64), np.zeros(len(parents), np.int64)
    for vertex in top_down[:0:-1]:
        spans[parents[vertex]] += spans[vertex]
    order = np.empty(len(parents) - 1, np.int64)
    for vertex in top_down[1:]:
        place = free[parents[vertex]]
        order[place], free[vertex] = vertex, place + 1
        free[parents[vertex]] += spans[vertex]
    return order, spans


@kernel
def _read(residual: Ints, salt: int, u: int, v: int) -> float:
    """About 1 for a match that is apart, −1 for a mismatch that is together, and else 0."""
    total = 0
    for row in range(len(residual)):
        bucket, sign = cell(mix(salt, u), mix(salt, v), row, residual.shape[1])
        total += sign * residual[row, bucket]
    return total / len(residual)


@kernel
def _doubts(residual: Ints, salt: int, keys: Ints, bounds: Ints, ends: Ints) -> tuple[Floats, int]:
    """For the subtree at each place, the evidence that it mostly mismatches the rest of its cluster."""
    doubts, readings = np.zeros(len(keys)), 0
    for cluster in range(len(bounds) - 1):
        first, last = bounds[cluster], bounds[cluster + 1]
        for start in range(first, last):
            inside = ends[start] - start
            outside = last - first - inside
            asked, answering = min(inside, _WITNESSES), min(outside, _WITNESSES)
            for i in range(asked):
                for j in range(answering):
                    place = first + j * outside // answering
                    theirs = keys[place if place < start else place + inside]
                    doubts[start] -= 0.5 + _read(residual, salt, keys[start + i * inside // asked], theirs)
            doubts[start] /= max(asked * answering, 1) ** 0.5
            readings += asked * answering
    return doubts, readings


@kernel
def _homes(
    residual: Ints, salt: int, keys: Ints, trees: Ints, bounds: Ints, most_readings: int
) -> tuple[Ints, Floats, int]:
    """For each place, a place in the other cluster of its tree that matches it best, and by how much."""
    homes, gains, readings, first_cluster = np.zeros(len(keys), np.int64), np.zeros(len(keys)), 0, 0
    for place in range(len(keys)):
        while trees[bounds[first_cluster]] != trees[place]:
            first_cluster += 1
        for cluster in range(first_cluster, len(bounds) - 1):
            first, size = bounds[cluster], bounds[cluster + 1] - bounds[cluster]
            if trees[first] != trees[place] or readings >= most_readings:
                break
            if first <= place < first + size:
                continue
            asked, gain = min(size, _WITNESSES), 0.0
            for i in range(asked):
                gain += _read(residual, salt, keys[place], keys[first + i * size // asked]) - 0.5
            readings += asked
            if gain > gains[place]:
                homes[place], gains[place] = first, gain
    return homes, gains, readings
