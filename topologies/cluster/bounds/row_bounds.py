"""A clustering's cost from one more read of the input: sums over rows, corrected for pairs that repeat."""

import math
from collections.abc import Callable

import numpy as np

from cutstream.operators.confidence import at_least, at_most, z_score
from cutstream.operators.sketches.pairs import pair_ranks, pair_rows
from cutstream.operators.sketches.ranked import RankedSample, Sample
from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.cluster.model import Model

APART, TOGETHER = 0, 1
_POSITIVE, _NEGATIVE = 0, 1
_Z = z_score(6)  # Two bounds, for whichever of three clusterings is chosen.


def row_sizes(model: Model, batch: Batch) -> Ints:
    """What each row would count if it were a pair of its own: two columns, for positive and negative."""
    weights = model.weigh(batch["w"])
    return np.column_stack([np.maximum(weights, 0), np.maximum(-weights, 0)]) * batch["op"][:, None]


def add_rows(model: Model, together: Callable[[Batch], Bools], sums: Ints, batch: Batch) -> None:
    """Add to a table with a row for APART and one for TOGETHER."""
    sizes = row_sizes(model, batch)
    inside = together(batch).astype(np.int64) @ sizes
    sums += (sizes.sum(axis=0) - inside, inside)


class RepeatSample(RankedSample):
    """A uniform sample of the pairs, to tell how far their rows repeat or cancel.

    A row is a rank, whose last bit says if the pair is together; its summed weight; and its `row_sizes`.
    """

    key_width, value_width = 1, 3

    def __init__(self, model: Model, together: Callable[[Batch], Bools], spec: SketchSpec) -> None:
        super().__init__(spec)
        self._model, self._together = model, together

    def select(self, batch: Batch, threshold: int) -> Ints:
        rows = pair_rows(batch)
        ranks = pair_ranks(salt(self.spec.seed, "repeats"), rows) & ~1 | self._together(batch)
        chosen = ranks < threshold
        return np.column_stack([ranks[chosen], rows[chosen, 2], row_sizes(self._model, batch.take(chosen))])


class RowCost:
    """Sums by APART or TOGETHER and by sign: over all rows, and over a sample's pairs and its rows."""

    def __init__(self, model: Model, sums: Ints, sample: Sample, *, deletes: bool) -> None:
        self._model, self._sums, self._rate = model, sums, sample.rate
        # A deletion may take away only part of a row's weight, and then rows cannot be counted.
        self._rows_bound = not (deletes and model.signs)
        weights, inside = model.weigh(sample.rows[:, 1]), sample.rows[:, 0] & 1
        sides, sizes = np.stack([1 - inside, inside]), np.column_stack([weights, -weights]).clip(min=0)
        self._pairs, self._rows = sides @ sizes, sides @ sample.rows[:, 2:]

    def total(self) -> float:
        """What all listed pairs count."""
        return self._estimate(np.ones((2, 2), np.bool_))

    def cost(self, pairs_inside: int, *, all_are: int | None = None) -> Bounds:
        """Of the clustering, or of the trivial one in which all pairs are APART, or all TOGETHER."""
        inside = np.array([APART, TOGETHER] if all_are is None else [all_are] * 2, np.bool_)
        bad, matched = np.zeros((2, 2, 2), np.bool_)
        bad[~inside, _POSITIVE], bad[inside, _NEGATIVE], matched[inside, _POSITIVE] = True, True, True
        estimate = self._estimate(bad)
        if self._model.complete:
            estimate += max(pairs_inside - self._estimate(matched), 0)
        if self._rate == 1:
            return Bounds.exact(estimate)
        grain, certain = 1 / max(self._rate, 1e-18), self._rows_bound
        upper = self._sums[bad].sum() if certain else at_most(grain * self._pairs[bad].sum(), grain, _Z)
        if self._model.complete and pairs_inside:
            matches = grain * self._pairs[matched].sum()
            upper += max(pairs_inside - at_least(matches, (grain - 1) * matches, _Z), 0)
            certain = False
        return Bounds(
            0, min(round(estimate), math.ceil(upper)), math.ceil(upper), 1 if certain else CONFIDENCE
        )

    def _estimate(self, cells: Bools) -> float:
        """Exact if the sample has every pair, or if no pair of these cells repeats in a way that matters."""
        pairs, rows, sums = (int(table[cells].sum()) for table in (self._pairs, self._rows, self._sums))
        if self._rate == 1:
            return pairs
        if not self._rows_bound and pairs > rows:
            return pairs / self._rate
        return sums if pairs == rows else sums * pairs / rows
