"""What a cut weighs, with the edges that the sparsifier left out.

It samples pairs without regard to weight, so the weights that it holds say nothing of a heavy edge that it
missed. Each bound here rests on something that such an edge cannot hide from.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cutstream.operators.confidence import at_most, z_score
from cutstream.operators.sketches.forests import Forests
from cutstream.operators.sketches.heavy_pairs import HeavyPairs
from cutstream.operators.sketches.incidence import Incidence
from cutstream.operators.sketches.sparsifier import Sparse, Sparsifier
from cutstream.pipeline.base.arrays import Bools, Floats, Ints
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds

Scale = Callable[[Ints, Bools], Bounds]
"""From each vertex's label, and which labels count: the weight of the edges between labels that do.

Only its upper bound is to be relied on.
"""

_SHARES = 4  # of the risk: the lower bound takes two, and the cut is the best of a few
_Z, _RISK = z_score(_SHARES), (1 - CONFIDENCE) / _SHARES


def scale_of(sparsifier: Sparsifier, sparse: Sparse, keys: Ints) -> Scale:
    """Labels will be for the vertices with these keys, which include the sparsifier's."""
    parts = sparsifier.parts
    if "heavy" in parts:
        return _ByEvents(parts["cuts"], parts["heavy"], sparse, keys)
    return partial(_by_tables, parts["cuts"], sparse, keys)


class _ByEvents:
    """For insertions: the forests' edges count in full, and the sample by weight speaks for the others."""

    def __init__(self, forests: Forests, heavy: HeavyPairs, sparse: Sparse, keys: Ints) -> None:
        graph, (events, self._grain) = forests.read(), heavy.events()
        assert graph is not None
        held = np.column_stack([graph.keys[graph.tails], graph.keys[graph.heads]])
        self._held, self._weights = np.searchsorted(keys, held), graph.weights
        self._last_forest = self._held[forests.depths(held) == forests.layers - 1]
        ends = np.searchsorted(keys, events[:, :2])
        others = ~np.isin(ends @ [len(keys), 1], self._held @ [len(keys), 1])
        self._events, self._event_weights = ends[others], events[others, 2]
        self._sparse = sparse
        self._sampled = np.searchsorted(keys, sparse.graph.keys[[sparse.graph.tails, sparse.graph.heads]].T)

    def __call__(self, labels: Ints, counted: Bools) -> Bounds:
        def cut(ends: Ints) -> Bools:
            return (labels[ends[:, 0]] != labels[ends[:, 1]]) & counted[labels[ends]].all(axis=1)

        held = float(self._weights[cut(self._held)].sum())
        # Any edge that was dropped has its ends joined in the last forest.
        if not _may_part(labels, counted, self._last_forest):
            return Bounds.exact(held)
        weights = self._event_weights[cut(self._events)]
        held += float(weights[weights >= self._grain].sum())
        rest = self._grain * np.count_nonzero(weights < self._grain)
        upper = held + at_most(rest, self._grain, _Z)
        # The sparsifier is the steadier guide, but flatters a cut that was fitted to it.
        estimate = (2 * self._sparse.weights[cut(self._sampled)].sum() + held + rest) / 3
        return Bounds(held, min(max(estimate, held), upper), upper, CONFIDENCE)


def _may_part(labels: Ints, counted: Bools, forest: Ints) -> bool:
    """Whether some tree has vertices of two labels that count."""
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(forest)), tuple(forest.T)), (len(labels), len(labels)))
    trees = csgraph.connected_components(links, directed=False)[1][counted[labels]].astype(np.int64)
    return len(np.unique(trees * len(counted) + labels[counted[labels]])) > len(np.unique(trees))


def _by_tables(incidence: Incidence, sparse: Sparse, keys: Ints, labels: Ints, counted: Bools) -> Bounds:
    """Under deletions: a component's summed tables hold every edge that leaves it, read or not.

    The unread ones weigh at most the root of their number times their summed squares. The levels that can be
    read give the number, and the spread of the cells gives the squares, heavy edges and all.
    """
    from scipy.special import chdtri

    graph = sparse.graph
    present, labels = np.unique(labels[np.searchsorted(keys, graph.keys)], return_inverse=True)
    counted = counted[present]
    known = np.column_stack([graph.keys[graph.tails], graph.keys[graph.heads], graph.weights])
    edges, sums = incidence.across(labels, known)
    sides, (_, depth, places, cells) = labels[edges[:, :2]], sums.shape
    held = float(edges[counted[sides].all(axis=1), 2].sum())
    seen = np.zeros((len(counted), depth))
    np.add.at(seen, (sides, edges[:, 3:]), 1)

    freedom = places * (cells - 1)
    stretch = freedom / chdtri(freedom, 1 - _RISK)
    # The search favours cuts of which few edges were read, and has about as many to choose from as vertices.
    z = z_score(4 * graph.vertices)
    usual = graph.weights.mean()
    likely, most = np.zeros((2, len(counted)))
    for label in np.flatnonzero(counted & sums.any(axis=(1, 2, 3))):
        unread = sums[label].astype(np.float64)
        first_clear = 1 + int(np.flatnonzero(unread.any(axis=(1, 2)))[-1])
        grain, read = 2.0**first_clear, seen[label].sum()
        count = grain * seen[label, first_clear:].sum()
        squares = cells * unread.var(axis=2, ddof=1).mean(axis=1).sum()
        floor = np.abs(unread).sum(axis=2).max(axis=1).sum()
        others = max(count - read, 0)
        likely[label] = max(floor, min(others * usual, math.sqrt(others * squares)))
        most[label] = max(
            likely[label], math.sqrt(max(at_most(count, grain, z) - read, 0) * squares * stretch)
        )
    return Bounds(held, held + _once(likely), held + _once(most), CONFIDENCE)


def _once(boundaries: Floats) -> float:
    """Each cut edge is on two boundaries, so one boundary may be left out."""
    return float(min(boundaries.sum() / 2, boundaries.sum() - boundaries.max()))
