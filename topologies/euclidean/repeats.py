"""Points that repeat very often, under `--deletes`.

An ℓ0 sample sees a point that is half of the stream no more readily than any other. But hashed into bins with
the rest, that point stands out by its bin's count, and lies at about the mean of what is extra there.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.euclidean.point_rows import Recovered
from cutstream.topologies.euclidean.tree import Quadtree, to_units

_LOW_BITS = 30  # Each coordinate is summed as two halves, which leaves room for 2^33 points in a bin.
_LEAST_BINS = 8
_LEAST_REPEATS = 16
_DEVIATIONS = 6


class Repeats:
    """The count and the sum of the points in each of many hashed bins."""

    def __init__(self, spec: SketchSpec, tree: Quadtree) -> None:
        self._unit = tree.unit
        self._words = np.zeros(spec.memory // 8, np.int64)

    def update(self, batch: Batch) -> None:
        points = points_of(batch)
        ops = batch["op"].astype(np.int64)
        _add(self._words, points.values, points.starts, points.ends, batch["rank"], ops, self._unit)

    def merge(self, other: Self) -> None:
        self._words += other._words

    def read(self, found: Recovered, sure: Bools) -> tuple[Floats, Floats, Bools, float]:
        """Where the often repeated points are, and their counts, leaving out those found for sure.

        Also which of the other found points are among them, and the share of the bins that they take.
        """
        dimension = found.points.shape[1]
        width = 1 + 2 * dimension
        count = len(self._words) // width
        if count < _LEAST_BINS:
            return found.points[:0], np.empty(0), np.zeros_like(sure), 0.0
        words, starts = self._words.copy(), dimension * np.flatnonzero(sure)
        known = (found.points.ravel(), starts, starts + dimension, found.ranks[sure], -found.counts[sure])
        _add(words, *known, self._unit)
        bins = words[: count * width].reshape(count, width)
        sizes = bins[:, 0].astype(np.float64)
        usual = float(np.median(sizes))
        spread = max(1.5 * float(np.median(np.abs(sizes - usual))), usual**0.5)
        crowded = sizes - usual > max(_DEVIATIONS * spread, _LEAST_REPEATS)

        sums = (bins[:, 1::2] * 2.0**_LOW_BITS + bins[:, 2::2]) / self._unit
        ordinary = ~crowded & (sizes > 0)
        centre = np.median(sums[ordinary] / sizes[ordinary, None], axis=0) if ordinary.any() else 0.0
        extra = sizes - usual
        homes = found.ranks % count
        among = ~sure & crowded[homes] & (found.counts > _LEAST_REPEATS)
        places = (sums[crowded] - usual * centre) / extra[crowded, None]
        return places, extra[crowded], among, float(crowded.mean())

    def dump(self) -> Mapping[str, Array]:
        return {"bins": self._words}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._words = same_shape(arrays["bins"], self._words)


@kernel
def _add(words: Ints, values: Floats, starts: Ints, ends: Ints, ranks: Ints, counts: Ints, unit: int) -> None:
    for row in range(len(starts)):
        point = values[starts[row] : ends[row]]
        width = 1 + 2 * len(point)
        if width <= len(words):
            sums = words[ranks[row] % (len(words) // width) * width :]
            sums[0] += counts[row]
            for axis in range(len(point)):
                units = to_units(point[axis], unit)
                sums[1 + 2 * axis] += counts[row] * (units >> _LOW_BITS)
                sums[2 + 2 * axis] += counts[row] * (units & ((1 << _LOW_BITS) - 1))
