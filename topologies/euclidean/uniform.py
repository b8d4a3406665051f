"""Method `uniform`, the baseline: every point is as likely to be kept as any other."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.hashing import HASH_RANGE
from cutstream.topologies.euclidean.census import Population
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.held_points import POINT_BYTES, dump_points, restore_points
from cutstream.topologies.euclidean.sample import UNSEEN, PointSample
from cutstream.topologies.euclidean.spread import Extent

GUARANTEE = (
    "The estimate is from a uniform sample, and may be far off where a few distant points carry the cut; the "
    "upper bound allows for unseen points anywhere in the range of the coordinates."
)


class LowestRanks:
    """The points of lowest rank, as many as fit."""

    def __init__(self, spec: SketchSpec) -> None:
        self._memory = spec.memory
        self._threshold = HASH_RANGE
        self._parts = [(np.empty(0, np.int64), Vectors.of(np.empty((0, 1))))]
        self._bytes = 0

    def update(self, batch: Batch) -> None:
        self._add(batch["rank"], points_of(batch))

    def merge(self, other: Self) -> None:
        self._threshold = min(self._threshold, other._threshold)
        for part in other._parts:
            self._add(*part)

    def read(self, dimension: int) -> tuple[Floats, Ints, int]:
        """The points of one dimension, their ranks, and the rank below which all are here."""
        ranks, points = self._trim()
        wanted = points.lengths == dimension
        return points.take(wanted).matrix(dimension), ranks[wanted], self._threshold

    def dump(self) -> Mapping[str, Array]:
        return dump_points(*self._trim()) | {"threshold": np.array(self._threshold, np.int64)}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._threshold = int(arrays["threshold"])
        if not 0 <= self._threshold <= HASH_RANGE:
            raise ValueError("its threshold is out of range")
        self._add(*restore_points(arrays))

    def _add(self, ranks: Ints, points: Vectors) -> None:
        low = np.flatnonzero(ranks < self._threshold)
        if not len(low):
            return
        ranks, points = ranks[low], points.take(low)
        self._bytes += int((POINT_BYTES + 8 * points.lengths).sum())
        # Trimming copies all that is held, so it waits until there is plenty to trim.
        if self._bytes > 2 * self._memory or len(self._parts) > 1000:
            self._parts.append((ranks, points))
            self._trim()
        else:
            self._parts.append((ranks, Vectors.joined([points])))

    def _trim(self) -> tuple[Ints, Vectors]:
        ranks = np.concatenate([ranks for ranks, _ in self._parts])
        order = np.argsort(ranks)
        sizes = POINT_BYTES + 8 * np.concatenate([points.lengths for _, points in self._parts])
        fitting = np.searchsorted(np.cumsum(sizes[order]), self._memory, side="right")
        if fitting < len(ranks):
            self._threshold = min(self._threshold, int(ranks[order[fitting]]))
        kept = ranks < self._threshold
        points = Vectors.joined([points.take(ranks < self._threshold) for ranks, points in self._parts])
        order = (np.cumsum(kept) - 1)[order[: kept.sum()]]
        self._parts, self._bytes = [(ranks[kept][order], points.take(order))], int(sizes[kept].sum())
        return self._parts[0]


def draw(population: Population, norm: Norm, uniform: LowestRanks, extent: Extent) -> PointSample:
    points, _, _ = uniform.read(population.dimension)
    chances = np.full(len(points), len(points) / population.size)
    if len(points) == population.size:
        return PointSample(points, chances, chances).without_repeats()
    # Even at a rate near 1, the few points left out may include the farthest.
    missable = UNSEEN / -math.log1p(-max(len(points), 0.5) / population.size)
    unseen = min(missable, population.size - len(points))
    diameter = norm.length(extent.widths(population.dimension))
    return PointSample(points, 1 / chances, chances, unseen * diameter)
