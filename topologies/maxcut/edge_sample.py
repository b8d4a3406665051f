"""The paper's F: a sample of edges that merges, in place of its reservoir and its ℓ0 samplers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cutstream.operators.sketches.edge_sample import EdgeSample, pair_coins
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import salt

ROW_BYTES = 48
CARRIED = 1 << 6
"""A mark that only `few-queries` sets, since the other methods have a tally."""


class SidedSample(EdgeSample):
    """Some edges, with their predictions.

    Rows are (rank, lower end, higher end, marks; absolute weight, events).
    """

    key_width, value_width = 4, 2

    def coins(self, batch: Batch) -> Ints:
        coin_salt = salt(self.spec.seed, "maxcut coin")
        return pair_coins(batch["u"], batch["v"], batch.ids, coin_salt, self.by_weight, False)

    def words(self, batch: Batch, events: Ints) -> Sequence[Array]:
        u, v, yu, yv, w = (batch[name][events] for name in ("u", "v", "yu", "yv", "w"))
        first, second = np.where(u < v, yu, yv), np.where(u < v, yv, yu)
        marks = (first + 1) | (second + 1) << 2 | (w > 0) << 5
        return np.minimum(u, v), np.maximum(u, v), marks, *self.weight_words(batch, events)


class LinearSidedSample(SidedSample):
    """Some of the edges that have not been deleted, by ℓ0 sampling."""

    def __init__(self, spec: SketchSpec) -> None:
        super().__init__(replace(spec, deletes=True))


def unmark(marks: Ints) -> tuple[Array, Array, Array]:
    """The lower end's prediction, the higher end's, and the sign of the weight."""
    lower, higher, sign = (((marks >> shift & 3) - 1).astype(np.int8) for shift in (0, 2, 4))
    return lower, higher, sign
