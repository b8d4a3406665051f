"""The paper's randomly shifted quadtree, over coordinates in units of 10^-decimals.

A point's address is its shifted integer coordinates, and its cell at level l is their bits from l up. So
levels count from the leaves here, where the paper's count from the root.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt, uniform_each

HALF_RANGE = 1 << 60
"""Coordinates, in units, lie within plus or minus this (Δ/2)."""
LEVELS = 62
"""The root is at this level."""
HASHES = 2
"""How many times each level's cells are hashed into two buckets (s in Algorithm 2)."""
SPLITS = HASHES * LEVELS
"""A split is one hash at one level, and is numbered hash · LEVELS + level."""

HEAVY_SHARE = 0.6


@dataclass(frozen=True)
class Quadtree:
    seed: int
    unit: int

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.seed, settings.unit)

    def addresses(self, points: Floats) -> Ints:
        units = np.floor(points * self.unit).clip(-HALF_RANGE, HALF_RANGE)
        return units.astype(np.int64) + self._origin(points.shape[1])

    def span(self, level: int) -> float:
        """About how far apart, in any norm, points can be that still share a cell of the level above.

        The chance that a random shift parts two points is nearly their ℓ1 distance over the cell's side.
        """
        return 2.0 ** (level + 1) / self.unit

    def buckets(self, points: Vectors) -> Ints:
        """For each point and hash, a word whose bit l is the bucket of the point's cell at level l."""
        dimension = int(points.lengths.max(initial=1))
        masks = np.stack([self._random(f"buckets {number}", dimension) for number in range(HASHES)])
        return _buckets(points.values, points.starts, points.ends, self.unit, self._origin(dimension), masks)

    def _origin(self, dimension: int) -> Ints:
        return HALF_RANGE + (self._random("shift", dimension) >> 1)

    def _random(self, purpose: str, dimension: int) -> Ints:
        """A word of LEVELS random bits for each axis."""
        hashes = uniform_each(salt(self.seed, f"quadtree {purpose}"), np.arange(2 * dimension))
        return hashes[::2] << 2 | hashes[1::2] & 3


def hash_cells(batch: Batch, settings: Settings) -> Batch:
    """Hash each point's cell, at every level of the quadtree, into one of two buckets."""
    return batch.with_columns(buckets=Quadtree.of(settings).buckets(points_of(batch)))


def heavy_path(addresses: Ints, weights: Floats) -> tuple[Ints, int]:
    """The lowest level at which each point is in the heavy cell h, and the critical level (k).

    The critical level is the lowest whose heavy cell has HEAVY_SHARE of the weight. A cell with over half
    holds the median of every axis, so the path to that point is the heavy path.
    """
    median = np.quantile(addresses, 0.5, axis=0, weights=weights, method="inverted_cdf")
    differences = np.bitwise_or.reduce(addresses ^ median.astype(np.int64), axis=1)
    joins = np.searchsorted(1 << np.arange(LEVELS), differences, side="right")
    within = np.cumsum(np.bincount(joins, weights))
    critical = int(np.argmax(within >= HEAVY_SHARE * within[-1]))
    return np.maximum(joins, critical), critical


def two_level_chances(joins: Ints, critical: int, weights: Floats) -> Floats:
    """Algorithm 1: by level, the probability p* that one draw gives a point that joins the heavy path there.

    A draw picks a level i with probability r ∝ |X_ext| · q̃, and then a uniform point of X_ext: all that join
    the path at i or above.
    """
    extended = np.cumsum(np.bincount(joins, weights, LEVELS + 1)[::-1])[::-1]
    sides = 2.0 ** np.arange(LEVELS + 1)
    outside = np.append(extended[1:], 0)
    distances = extended[0] * sides + np.cumsum((sides * outside)[::-1])[::-1]
    distances[:critical] = 0
    return np.cumsum(distances) / (extended @ distances)


@kernel
def to_units(value: float, unit: int) -> int:
    """A coordinate as an integer. Only a projected point can be beyond the range."""
    return np.int64(min(max(np.floor(value * unit), -HALF_RANGE), HALF_RANGE))  # type: ignore[return-value]


@kernel
def _buckets(values: Floats, starts: Ints, ends: Ints, unit: int, origin: Ints, masks: Ints) -> Ints:
    """A bucket is a random parity of the cell's bits, which takes one pass for all the levels.

    It is counted from the origin's bucket, so that levels far above the points have nothing in bucket 1.
    """
    buckets = np.empty((len(starts), len(masks)), np.int64)
    for row in range(len(starts)):
        point = values[starts[row] : ends[row]]
        for number in range(len(masks)):
            mask, word = masks[number], 0
            for axis in range(len(point)):
                word ^= ((to_units(point[axis], unit) + origin[axis]) ^ origin[axis]) & mask[axis]
            for doubling in range(6):
                word ^= word >> (1 << doubling)
            buckets[row, number] = word
    return buckets
