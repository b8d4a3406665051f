"""A sample of vertices, which shows how many have no prediction and how many have two."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cutstream.operators.sketches.ranked import RankedSample
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.maxcut.sides import sides_of


class VertexSample(RankedSample):
    """Some vertices, with the predictions that they came with.

    Rows are (vertex hash; degree as −1, degree with no prediction, degree as +1).
    """

    key_width, value_width = 1, 3

    def __init__(self, spec: SketchSpec, most_bytes: int | None = None) -> None:
        super().__init__(replace(spec, memory=min(spec.memory, most_bytes or spec.memory)))

    def select(self, batch: Batch, threshold: int) -> Ints:
        ends = (_rows(batch["h" + end], batch["y" + end], batch["w"], batch["op"], threshold) for end in "uv")
        return np.concatenate(list(ends))


@dataclass(frozen=True)
class Census:
    """What the sampled vertices show."""

    hashes: Ints
    sides: Array
    """The side on which each has most of its weight."""
    unpredicted: int
    """The graph's vertices that came with no prediction: exact if `complete`, else estimated."""
    conflicts: Ints
    """The hashes of the vertices that were seen on both sides."""
    dissent: int
    """The weight of their edges that have them on their other side."""
    unmatched: bool
    """Whether a degree is negative, as after a deletion with other predictions than its insertion."""
    majorities: Floats
    """By how much each vertex's weight on its usual side exceeds its dissent."""
    rate: float

    @classmethod
    def of(cls, vertices: VertexSample) -> Self:
        sample = vertices.read()
        hashes, minus, unknown, plus = np.ascontiguousarray(sample.rows.T)
        hashed = sides_of(np.zeros(len(hashes), np.int8), hashes)
        minus, plus = minus + unknown * (hashed < 0), plus + unknown * (hashed > 0)
        lesser = np.minimum(minus, plus)
        return cls(
            hashes,
            np.where(plus > minus, 1, -1).astype(np.int8),
            round(np.count_nonzero(unknown) / (sample.rate or 1)),
            hashes[lesser != 0],
            int(lesser.sum()),
            unmatched=bool((sample.rows < 0).any()),
            majorities=np.abs(plus - minus).astype(np.float64),
            rate=sample.rate,
        )

    @property
    def complete(self) -> bool:
        return self.rate == 1

    def find(self, hashes: Ints) -> Array:
        """The sides of these vertices, with +1 for any that was not sampled."""
        order = np.argsort(self.hashes)
        index = np.append(order, -1)[np.searchsorted(self.hashes[order], hashes)]
        return np.where(np.append(self.hashes, -1)[index] == hashes, np.append(self.sides, 1)[index], 1)


@kernel
def _rows(hashes: Ints, predictions: Array, w: Ints, op: Array, threshold: int) -> Ints:
    rows = np.empty((len(w), 4), np.int64)
    count = 0
    for i in range(len(w)):
        if hashes[i] < threshold:
            rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = hashes[i], 0, 0, 0
            rows[count, 2 + predictions[i]] = abs(w[i]) * op[i]
            count += 1
    return rows[:count]
