"""The paper's F: a sample of edges that merges, in place of its reservoir and its ℓ0 samplers."""

from dataclasses import replace

import numpy as np

from cutstream.operators.sketches.ranked import RankedSample
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt, uniform

ROW_BYTES = 48


class EdgeSample(RankedSample):
    """Some edges, with their predictions.

    Rows are (rank, lower end, higher end, marks; absolute weight, events). An event of weight w is here with
    probability min(1, w · rate). Under deletions a pair is here with probability `rate`, and events are not
    counted.
    """

    key_width, value_width = 4, 2

    def select(self, batch: Batch, threshold: int) -> Ints:
        return self.select_events(batch, threshold)[0]

    def select_events(self, batch: Batch, threshold: int) -> tuple[Ints, Ints]:
        """The rows, and the index in the batch of each one's event."""
        ends = batch["u"], batch["v"], batch["yu"], batch["yv"]
        coin_salt = salt(self.spec.seed, "maxcut coin")
        return _rows(batch.ids, *ends, batch["w"], batch["op"], coin_salt, threshold, self.spec.deletes)


class LinearEdgeSample(EdgeSample):
    """Some of the edges that have not been deleted, by ℓ0 sampling."""

    def __init__(self, spec: SketchSpec) -> None:
        super().__init__(replace(spec, deletes=True))


def unmark(marks: Ints) -> tuple[Array, Array, Array]:
    """The lower end's prediction, the higher end's, and the sign of the weight."""
    lower, higher, sign = (((marks >> shift & 3) - 1).astype(np.int8) for shift in (0, 2, 4))
    return lower, higher, sign


@kernel
def _rows(
    ids: Ints,
    u: Ints,
    v: Ints,
    yu: Array,
    yv: Array,
    w: Ints,
    op: Array,
    salt: int,
    threshold: int,
    linear: bool,
) -> tuple[Ints, Ints]:
    rows, events = np.empty((len(w), 6), np.int64), np.empty(len(w), np.int64)
    count = 0
    for i in range(len(w)):
        lower, higher, size = min(u[i], v[i]), max(u[i], v[i]), abs(w[i])
        rank = uniform(mix(mix(salt, lower), higher), 0 if linear else ids[i])
        if not linear:
            if rank > 1.001 * threshold * size:  # Most events are turned away without a division.
                continue
            rank //= size
        if rank < threshold:
            first, second = (yu[i], yv[i]) if u[i] == lower else (yv[i], yu[i])
            rows[count, 0], rows[count, 1], rows[count, 2] = rank, lower, higher
            rows[count, 3] = (first + 1) | (second + 1) << 2 | (2 if w[i] > 0 else 0) << 4
            rows[count, 4], rows[count, 5], events[count] = size * op[i], not linear, i
            count += 1
    return rows[:count], events[:count]
