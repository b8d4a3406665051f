"""Distances in ℓp, between many points at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutstream.pipeline.base.arrays import Floats
from cutstream.pipeline.core.solving import stop_if_cancelled
from cutstream.pipeline.kernels.compiling import kernel

_TILE = 256  # A tile of points and its distances stay in the processor's cache.


@dataclass(frozen=True)
class Norm:
    power: float

    def length(self, vector: Floats) -> float:
        return float(self.matrix(vector[None], np.zeros((1, len(vector))))[0, 0])

    def stretch(self, dimension: int) -> float:
        """The most times longer than in ℓ2 that a vector can be."""
        return dimension ** max(0, 1 / self.power - 1 / 2)

    def cost(self, dimension: int) -> float:
        """The work for one distance, where an axis of ℓ2 takes 1."""
        return 8 + dimension * (1 if self.power in (1, 2, math.inf) else 60)

    def matrix(self, points: Floats, others: Floats) -> Floats:
        distances = np.empty((len(points), len(others)))
        for rows, columns, tile in self.tiles(points, others):
            distances[rows, columns] = tile
        return distances

    def tiles(self, points: Floats, others: Floats) -> Iterator[tuple[slice, slice, Floats]]:
        """The matrix of distances, a piece at a time."""
        for columns in _stretches(len(others)):
            by_axis = others[columns].T.copy()
            for rows in _stretches(len(points)):
                stop_if_cancelled()
                yield rows, columns, _distances(points[rows], by_axis, self.power)


def _stretches(count: int) -> list[slice]:
    return [slice(start, start + _TILE) for start in range(0, count, _TILE)]


@kernel
def _distances(points: Floats, by_axis: Floats, power: float) -> Floats:
    """From differences: the quicker |x|² + |y|² − 2xy loses a tight cluster that is far from the origin."""
    distances = np.zeros((len(points), by_axis.shape[1]))
    for row in range(len(points)):
        sums = distances[row]
        for axis in range(len(by_axis)):
            here, there = points[row, axis], by_axis[axis]
            if power == 2:
                for i in range(len(sums)):
                    sums[i] += (here - there[i]) * (here - there[i])
            elif power == 1:
                for i in range(len(sums)):
                    sums[i] += abs(here - there[i])
            else:
                for i in range(len(sums)):
                    sums[i] = max(sums[i], abs(here - there[i]))
        if power == 2:
            for i in range(len(sums)):
                sums[i] = math.sqrt(sums[i])
        elif 1 < power < math.inf:
            for i in range(len(sums)):
                if sums[i]:  # Powers are taken relative to the largest difference, so that none overflows.
                    total = 0.0
                    for axis in range(len(by_axis)):
                        total += (abs(points[row, axis] - by_axis[axis, i]) / sums[i]) ** power
                    sums[i] *= total ** (1 / power)
    return distances
