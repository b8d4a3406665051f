"""The total weight of a stream of edges."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import WEIGHT_LIMIT
from cutstream.pipeline.kernels.compiling import kernel


class Totals:
    """The exact net weight.

    It is held beyond 64 bits, so it can tell when other sketches' sums, which it bounds, have overflowed.
    """

    def __init__(self, spec: SketchSpec) -> None:
        self.positive = 0
        self.negative = 0
        """The absolute weight of the negative edges."""

    def update(self, batch: Batch) -> None:
        positive_high, positive_low, negative_high, negative_low = _sum_halves(batch["w"], batch["op"])
        self.positive += (positive_high << 32) + positive_low
        self.negative += (negative_high << 32) + negative_low

    def merge(self, other: Self) -> None:
        self.positive += other.positive
        self.negative += other.negative

    def total(self) -> int:
        """The net absolute weight, in units of 10^-decimals. Call this before trusting any other sketch."""
        if min(self.positive, self.negative) < 0:
            raise UserError("more weight was deleted than inserted")
        if self.positive + self.negative >= WEIGHT_LIMIT:
            raise UserError("the total weight overflows 62 bits; lower --decimals, or scale the weights down")
        return self.positive + self.negative

    def dump(self) -> Mapping[str, Array]:
        return {"sums": np.array([divmod(part, WEIGHT_LIMIT) for part in (self.positive, self.negative)])}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.positive, self.negative = (high * WEIGHT_LIMIT + low for high, low in arrays["sums"].tolist())


@kernel
def _sum_halves(weights: Ints, ops: Array) -> tuple[int, int, int, int]:
    positive_high = positive_low = negative_high = negative_low = 0
    for i in range(len(weights)):
        positive, negative = max(weights[i], 0) * ops[i], max(-weights[i], 0) * ops[i]
        positive_high += positive >> 32
        positive_low += positive & 0xFFFFFFFF
        negative_high += negative >> 32
        negative_low += negative & 0xFFFFFFFF
    return positive_high, positive_low, negative_high, negative_low
