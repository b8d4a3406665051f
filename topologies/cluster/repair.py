"""Method `repair` (Theorem 2): a graph that is a few edits away from disjoint cliques.

The best clustering is then a few cuts and joins away from a spanning forest of the matches. The paper tries
every such set of edits. Here they are made one at a time, while a bilinear sketch says that they pay.
"""

import itertools

import numpy as np

from operators.edge_list import EdgeList
from operators.sketches.forests import Forests
from operators.sketches.incidence import FEWEST_CELLS, Incidence
from operators.sketches.pairs import PairSample, positions
from operators.sketches.totals import Totals
from operators.sketches.vertex_list import VertexCount, VertexList
from operators.solvers.clustering import renumber
from pipeline.arrays import Floats, Ints
from pipeline.hashing import mix
from pipeline.kernel import kernel
from pipeline.result import Answer
from pipeline.settings import Settings
from pipeline.sketch import SketchSpec
from topologies.cluster.bilinear import Bilinear, cell, squared_norm
from topologies.cluster.judging import Z
from topologies.cluster.matches import refuse_repeats
from topologies.cluster.model import Clustering, Model, pairs_among
from topologies.cluster.results import LISTED_VERTEX_BYTES, answer, too_many_vertices

GUARANTEE = (
    "The cost of a real clustering is estimated to within a few percent. It comes from a limited "
    "greedy search of a spanning forest's edits, so Theorem 2's ratio is not proved. Implies --complete."
)
THEORY = "Õ(n + t/ε²) space and n^(2t) time, for a graph that is t edits from disjoint cliques."

_TRIALS = 4000  # edits that are tried against the sketch
_PATIENCE = 24  # failures in a row after which a cluster is left alone
_WITNESSES = 24  # vertices on each side of a forest edge that are asked about it


def spanning_forest(spec: SketchSpec) -> Forests | Incidence:
    """Enough of the edges to connect all that the graph connects."""
    return Incidence(spec, FEWEST_CELLS) if spec.deletes else Forests(spec, layers=1)


def solve(
    settings: Settings,
    totals: Totals,
    vertices: VertexList,
    forest: Forests | Incidence,
    guide: Bilinear,
    bilinear: Bilinear,
    sample: PairSample,
    count: VertexCount,
) -> Answer:
    """Edit the forest as one sketch advises, and score the outcome with the other."""
    matches = totals.total()
    refuse_repeats(sample.read())
    graph, found = vertices.read(), forest.read()
    if graph is None or found is None:
        each = 2 * forest.bytes_per_vertex if isinstance(forest, Incidence) else 2 * LISTED_VERTEX_BYTES
        raise too_many_vertices(settings, count, each)
    editor = _Editor(guide, graph.keys, found[0] if isinstance(found, tuple) else found)
    editor.run()
    labels = renumber(editor.labels)
    cost = bilinear.cost(Clustering(graph.keys, labels), matches, pairs_among(graph.vertices), Z)
    model = Model.of(settings, complete=True)
    return answer("repair", GUARANTEE, model, graph, labels, cost, 0, stopped_early=editor.trials >= _TRIALS)


class _Editor:
    """A clustering that starts as the forest's trees, with the sketch of its disagreements."""

    def __init__(self, sketch: Bilinear, keys: Ints, edges: EdgeList) -> None:
        self.sketch, self.keys, self.trials = sketch, keys, 0
        tails, heads = (positions(keys, edges.keys[ends]) for ends in (edges.tails, edges.heads))
        self.order, self.spans, self.trees = _walk_forest(len(keys), tails, heads)
        self.labels = self.trees.copy()
        self.residual = sketch.residual(Clustering(keys, self.labels))

    def run(self) -> None:
        """Each edit makes the sketch less noisy, and so may bring others to light."""
        while self.residual.any() and self.trials < _TRIALS and (self._cut_all() or self._join_all()):
            pass

    def _cut_all(self) -> bool:
        """Cut each cluster at one forest edge, where that pays."""
        # Grouped by cluster and then in preorder, a subtree's part of a cluster is one run of places.
        places = np.argsort(self.labels[self.order], kind="stable")
        members = self.order[places]
        codes = self.labels[members] * len(places) + places
        ends = np.searchsorted(codes, codes + self.spans[members])
        bounds = np.flatnonzero(np.diff(self.labels[members], prepend=-1, append=-1))
        doubts = _doubts(self.residual, self.sketch.salt, self.keys[members], bounds, ends)
        worst = np.maximum.reduceat(doubts, bounds[:-1])
        changed = False
        for cluster in np.argsort(-worst, kind="stable")[: np.count_nonzero(worst > 0)]:
            first, last = bounds[cluster : cluster + 2]
            for start in first + np.argsort(-doubts[first:last], kind="stable")[:_PATIENCE]:
                cut, rest = members[start : ends[start]], members[np.r_[first:start, ends[start] : last]]
                if doubts[start] > 0 and self._pays(cut, rest, 1):
                    self.labels[cut], changed = self.labels.max() + 1, True
                    break
        return changed

    def _join_all(self) -> bool:
        """Join two clusters of one tree, where that pays. Clusters of different trees have no match."""
        labels, first = np.unique(self.labels, return_index=True)
        trees, changed = self.trees[first], False
        for tree in np.flatnonzero(np.bincount(trees) > 1):
            parts = {label: np.flatnonzero(self.labels == label) for label in labels[trees == tree]}
            for one, other in itertools.combinations(list(parts), 2):
                if self.trials >= _TRIALS:
                    return changed
                ours, theirs = parts[one], parts[other]
                asked = self.keys[ours[:_WITNESSES]], self.keys[theirs[:_WITNESSES]]
                if _excess(self.residual, self.sketch.salt, *asked, 1) > 0 and self._pays(ours, theirs, -1):
                    self.labels[theirs], changed = one, True
                    parts[one], parts[other] = np.append(ours, theirs), theirs[:0]
        return changed

    def _pays(self, ours: Ints, theirs: Ints, sign: int) -> bool:
        """Whether parting (1) or joining (−1) two sets lowers the cost. If so, the residual takes that in."""
        if self.trials >= _TRIALS:
            return False
        self.trials += 1
        edited = self.residual + sign * self.sketch.between(self.keys[ours], self.keys[theirs])
        if squared_norm(edited) >= squared_norm(self.residual):
            return False
        self.residual = edited
        return True


def _walk_forest(vertices: int, tails: Ints, heads: Ints) -> tuple[Ints, Ints, Ints]:
    """The vertices in the preorder of a spanning forest, the size of each one's subtree, and its tree."""
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(tails)), (tails, heads)), (vertices + 1, vertices + 1))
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
def _excess(residual: Ints, salt: int, keys: Ints, others: Ints, sign: int) -> float:
    """By how much the mean of sign·residual over the pairs between two sets exceeds 1/2, times √pairs."""
    total = 0
    for key in keys:
        for other in others:
            for row in range(len(residual)):
                bucket, flip = cell(mix(salt, key), mix(salt, other), row, residual.shape[1])
                total += flip * residual[row, bucket]
    pairs = len(keys) * len(others)
    return (sign * total / len(residual) - pairs / 2) / max(pairs, 1) ** 0.5


@kernel
def _doubts(residual: Ints, salt: int, keys: Ints, bounds: Ints, ends: Ints) -> Floats:
    """For the subtree at each place, the evidence that it does not match the rest of its cluster."""
    doubts, ours, theirs = np.zeros(len(keys)), np.empty(_WITNESSES, np.int64), np.empty(_WITNESSES, np.int64)
    for cluster in range(len(bounds) - 1):
        first, last = bounds[cluster], bounds[cluster + 1]
        for start in range(first, last):
            inside = ends[start] - start
            outside = last - first - inside
            asked, answering = min(inside, _WITNESSES), min(outside, _WITNESSES)
            for i in range(asked):
                ours[i] = keys[start + i * inside // asked]
            for i in range(answering):
                place = first + i * outside // answering
                theirs[i] = keys[place if place < start else place + inside]
            doubts[start] = _excess(residual, salt, ours[:asked], theirs[:answering], -1)
    return doubts
