"""Exact measures of how widely the points lie, which limit what a sample can have missed.

The dimension is not known in advance, so axes that are LANES apart share their figures. That can only make
the points seem wider.
"""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.euclidean.tree import Quadtree, to_units

LANES = 32

_DIGIT_BITS = 30
_DIGIT = (1 << _DIGIT_BITS) - 1
_COUNT, _SUM, _SQUARES, _COLUMNS = 0, 1, 3, 7  # A sum has two digits, and a sum of squares four.


class Extent:
    """The lowest and the highest coordinate along each axis."""

    def __init__(self, spec: SketchSpec) -> None:
        lanes = min(LANES, max(1, spec.memory // 16))
        self._lows, self._highs = np.full(lanes, np.inf), np.full(lanes, -np.inf)

    def update(self, batch: Batch) -> None:
        points = points_of(batch)
        _stretch(self._lows, self._highs, points.values, points.starts, points.ends)

    def merge(self, other: Self) -> None:
        np.minimum(self._lows, other._lows, out=self._lows)
        np.maximum(self._highs, other._highs, out=self._highs)

    def widths(self, dimension: int) -> Floats:
        return np.resize(self._highs - self._lows, dimension)

    def dump(self) -> Mapping[str, Array]:
        return {"ends": np.stack([self._lows, self._highs]) + 0.0}  # Adding zero turns −0 into 0.

    def restore(self, arrays: Mapping[str, Array]) -> None:
        if arrays["ends"].shape != (2, len(self._lows)):
            raise ValueError("it has the wrong shape")
        self._lows, self._highs = arrays["ends"]


class Moments:
    """The sum of the coordinates along each axis, and of their squares."""

    def __init__(self, spec: SketchSpec, tree: Quadtree) -> None:
        self._unit = tree.unit
        lanes = min(LANES, max(1, spec.memory // (8 * _COLUMNS)))
        self._sums = np.zeros((lanes, _COLUMNS), np.int64)

    def update(self, batch: Batch) -> None:
        points = points_of(batch)
        _add_powers(self._sums, points.values, points.starts, points.ends, batch["op"], self._unit)

    def merge(self, other: Self) -> None:
        self._sums += other._sums

    @property
    def lanes(self) -> int:
        return len(self._sums)

    def centre(self, dimension: int) -> Floats:
        """The mean of each axis's lane."""
        means = [_number(lane[_SUM:_SQUARES]) / max(lane[_COUNT], 1) for lane in self._sums.tolist()]
        return np.resize(means, dimension) / self._unit

    def squares(self) -> float:
        """The summed squared ℓ2 distances from the rounded points to `centre`."""
        lanes = [lane for lane in self._sums.tolist() if lane[_COUNT] > 0]
        sums = ((lane[_COUNT], _number(lane[_SUM:_SQUARES]), _number(lane[_SQUARES:])) for lane in lanes)
        spread = sum((squares * count - total**2) / count for count, total, squares in sums)
        return max(spread, 0) / self._unit**2

    def scatter(self) -> float:
        """At least the root of that for the points themselves. Rounding moved no coordinate a unit."""
        return math.sqrt(self.squares()) + math.sqrt(self._sums[:, _COUNT].clip(0).sum()) / self._unit

    def dump(self) -> Mapping[str, Array]:
        return {"sums": self._sums}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._sums = same_shape(arrays["sums"], self._sums)


def _number(digits: list[int]) -> int:
    return sum(digit << (_DIGIT_BITS * place) for place, digit in enumerate(digits))


@kernel
def _stretch(lows: Floats, highs: Floats, values: Floats, starts: Ints, ends: Ints) -> None:
    for row in range(len(starts)):
        for start in range(starts[row], ends[row], len(lows)):
            part = values[start : min(start + len(lows), ends[row])]
            for lane in range(len(part)):
                lows[lane] = part[lane] if part[lane] < lows[lane] else lows[lane]
                highs[lane] = part[lane] if part[lane] > highs[lane] else highs[lane]


@kernel
def _add_powers(sums: Ints, values: Floats, starts: Ints, ends: Ints, ops: Array, unit: int) -> None:
    """Digits are added without carrying, which leaves room for 2^33 coordinates in a lane."""
    for row in range(len(starts)):
        op, lane = ops[row], 0
        for at in range(starts[row], ends[row]):
            units = to_units(values[at], unit)
            high, low = abs(units) >> _DIGIT_BITS, abs(units) & _DIGIT
            middle = 2 * high * low + (low * low >> _DIGIT_BITS)
            top = high * high + (middle >> _DIGIT_BITS)
            digits = (
                1,
                units & _DIGIT,
                units >> _DIGIT_BITS,
                low * low & _DIGIT,
                middle & _DIGIT,
                top & _DIGIT,
                top >> _DIGIT_BITS,
            )
            for column in range(_COLUMNS):
                sums[lane, column] += op * digits[column]
            lane = lane + 1 if lane + 1 < len(sums) else 0
