"""The paper's layers: the sample that knows the biases of heavy vertices."""

import math

import numpy as np

from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE

LAYER_BITS = 2
"""From one layer to the next, edges are sampled 2^LAYER_BITS times less, and vertices as many times more."""
LAYERS = 29
LAYER_MASK = 31
"""A vertex hash has these bits clear, so that a layer's number fits beside it."""


class LayerSample(RankedSample):
    """Degrees in ever sparser subgraphs, of ever more vertices.

    Rows are (rank, vertex + layer; out, in). With step 4^a, layer a sees an event of weight w with
    probability q = min(1, w / step), counts it as w / q, and holds a vertex with probability p ∝ step.
    Weights have no natural scale, but all the layers below the lightest edge together take little room.

    Under deletions a pair's weight is not known when its coin is tossed, so q = 1 / step, and the row
    holds plain weights.
    """

    key_width, value_width = 2, 2

    def select(self, batch: Batch, threshold: int) -> Ints:
        hashes = batch["tail"], batch["head"], batch["coin"]
        tossed, sure = _layer_rows(*hashes, batch["w"], batch["op"], threshold, self.spec.deletes)
        # In a graph of few vertices an event is in some ten layers for sure, so those are summed first.
        sums = KeyedSums(1, 2)
        sums.add(sure)
        return np.concatenate([tossed, _down_from(sums.rows, threshold)])


@kernel
def _layer_rows(
    tail: Ints, head: Ints, coin: Ints, w: Ints, op: Array, threshold: int, deletes: bool
) -> tuple[Ints, Ints]:
    """The rows of layers with q < 1; and (vertex + layer; out, in) for the last layer with q = 1."""
    # An event is in the layers whose step is at most its reach, and a vertex in those whose step is above
    # hash / threshold. Most events have no layer that is both, which one product shows.
    hopeful, hopes = np.empty(len(w), np.int64), 0
    for i in range(len(w)):
        hopeful[np.uint64(hopes)] = i
        room = (1.001 if deletes else 1.001 * w[i]) * HASH_RANGE * threshold
        hopes += min(tail[i], head[i]) * (coin[i] + 1.0) <= room
    tossed, sure = np.empty((0, 4), np.int64), np.zeros((0 if deletes else 2 * hopes, 3), np.int64)
    for filling in (False, True):
        count = sure_count = 0
        for i in hopeful[:hopes]:
            top = _last_within((1.0 if deletes else w[i]) * (HASH_RANGE / (coin[i] + 1.0)))
            base = -1 if deletes else min(top, _last_within(w[i]))
            for column, vertex in ((2, tail[i]), (3, head[i])):
                for layer in range(top, base, -1):
                    shift = layer * LAYER_BITS
                    if vertex >> shift >= threshold:
                        break
                    if filling:
                        tossed[count, 0], tossed[count, 1] = vertex >> shift, vertex + layer
                        tossed[count, column] = w[i] * op[i] if deletes else max(w[i], 1 << shift)
                    count += 1
                if filling and not deletes and vertex >> base * LAYER_BITS < threshold:
                    sure[sure_count, 0], sure[sure_count, column - 1] = vertex + base, w[i]
                    sure_count += 1
        if not filling:
            tossed = np.zeros((count, 4), np.int64)
    return tossed, sure[:sure_count]


@kernel
def _last_within(reach: float) -> int:
    """The last layer whose step is at most `reach`."""
    return min(LAYERS - 1, (math.frexp(reach)[1] - 1) // LAYER_BITS)


@kernel
def _down_from(sums: Ints, threshold: int) -> Ints:
    """For each (vertex + layer; out, in), the rows of that layer and of all below it."""
    rows, count = np.empty((((sums[:, 0] & LAYER_MASK) + 1).sum(), 4), np.int64), 0
    for row in range(len(sums)):
        vertex = sums[row, 0] & ~LAYER_MASK
        for layer in range(sums[row, 0] & LAYER_MASK, -1, -1):
            if vertex >> layer * LAYER_BITS >= threshold:
                break
            rows[count, 0], rows[count, 1] = vertex >> layer * LAYER_BITS, vertex + layer
            rows[count, 2], rows[count, 3] = sums[row, 1], sums[row, 2]
            count += 1
    return rows[:count]
