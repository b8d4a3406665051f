"""The ℓ1 norm of a vector under additions and subtractions.

Indyk's sketch adds each coordinate, times a Cauchy variable, into every one of many counters. Here a
coordinate is first hashed to a bucket, as by Nelson and Woodruff, so that it touches only a few; each
bucket's norm is estimated without bias by Li's geometric mean, and the buckets add up.
"""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.operators.sketches.arithmetic import multiply_wide
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.sketch import same_shape
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt

_CAUCHY_COUNTERS = 24
_MOST_BUCKETS = 2048  # More would shrink an error that is already below 1%, and fall out of the cache.
_BUCKET_BYTES = 16 * (_CAUCHY_COUNTERS + 1)
FRACTION_BITS = 12
_LOW_MASK = (1 << 62) - 1
_MEAN = math.cos(math.pi / (2 * _CAUCHY_COUNTERS)) ** -_CAUCHY_COUNTERS
_SECOND_MOMENT = math.cos(math.pi / _CAUCHY_COUNTERS) ** -_CAUCHY_COUNTERS / _MEAN**2
_LOG_DEVIATION = math.pi / 2 / math.sqrt(_CAUCHY_COUNTERS)


class L1Norm:
    """A linear sketch of a vector indexed by integer keys. Its counters are too wide to overflow."""

    def __init__(self, memory: int, seed: int) -> None:
        buckets = min(_MOST_BUCKETS, memory // _BUCKET_BYTES)
        if not buckets:
            raise UserError("--memory is too small for an ℓ1 sketch")
        self._salt = salt(seed, "l1 norm")
        self._counters = np.zeros((buckets, _CAUCHY_COUNTERS + 1, 2), np.int64)
        """High and low words. A bucket's last counter has random signs in place of Cauchy variables."""

    def add(self, keys: Ints, amounts: Ints) -> None:
        _add(self._counters, self._salt, keys, amounts)

    def merge(self, other: Self) -> None:
        self._counters += other._counters
        self._counters[..., 0] += self._counters[..., 1] >> 62
        self._counters[..., 1] &= _LOW_MASK

    def norm(self, ceiling: float, z: float) -> Bounds:
        """The norm, which is known to be at most `ceiling`, with bounds at `z` standard errors."""
        sizes = _magnitudes(self._counters)
        floors = sizes[:, -1]  # By the triangle inequality, no bucket's norm is less.
        with np.errstate(divide="ignore"):
            norms = np.exp(np.log(sizes[:, :-1]).mean(axis=1)) / (_MEAN * 2**FRACTION_BITS)
        # One coordinate that dominates its bucket would bring the bucket's whole noise into the sum. The
        # floor is close to the truth there, and choosing by it leaves the other buckets unbiased.
        heavy = floors > ceiling * min(1, 16 / len(floors))
        light = norms[~heavy]
        known = float(floors[heavy].sum())
        lower = max(float(floors.sum()), known + at_least(float(light.sum()), _variance(light), z))
        # The estimate is near log-normal, so the upper bound is a factor, by the error that it shows.
        upper = min(_upper(norms, z), ceiling)
        estimate = known + float(light.mean()) * len(norms) if len(light) else known
        lower = min(lower, ceiling)
        upper = max(upper, lower)
        return Bounds(lower, min(max(estimate, lower), upper), upper, CONFIDENCE)

    def dump(self) -> Mapping[str, Array]:
        return {"counters": self._counters}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._counters = same_shape(arrays["counters"], self._counters)


def _variance(norms: Floats) -> float:
    return float(np.square(norms).sum()) * (1 - 1 / _SECOND_MOMENT)


def _upper(norms: Floats, z: float) -> float:
    """Give the largest buckets, whose errors are skewed, the room that they would need alone."""
    stretch = _MEAN * math.exp(z * _LOG_DEVIATION) - 1
    return float(norms.sum()) + stretch * math.sqrt(float(np.square(norms).sum()))


def _magnitudes(counters: Ints) -> Floats:
    high, low = counters[..., 0], counters[..., 1]
    negative = high < 0  # Borrow first, or the two words would cancel in floating point.
    return np.abs((high + negative) * 2.0**62 + (low - (negative.astype(np.int64) << 62)))


@kernel
def cauchy(bits: int) -> int:
    """tan(πt/2) for uniform t in (−1, 1), in fixed point, to within 0.02%.

    The library's tangent differs between machines in its last bit; these operations do not.
    """
    t = ((bits >> 24) + 0.5) * 2.0**-39
    square = t * t
    return int(t * (1.570796 - square * (0.277740 + square * 0.019816)) / (1.0 - square) * 2**FRACTION_BITS)


@kernel
def _add(counters: Ints, salt: int, keys: Ints, amounts: Ints) -> None:
    factors = np.empty(_CAUCHY_COUNTERS + 1, np.int64)
    for i in range(len(keys)):
        state = mix(salt, keys[i])
        bucket = np.uint64((state & 0xFFFFFFFF) * len(counters) >> 32)
        for counter in range(_CAUCHY_COUNTERS):
            factors[counter] = cauchy(mix(state, counter))
        factors[_CAUCHY_COUNTERS] = 1 if state >= 0 else -1
        for counter in range(_CAUCHY_COUNTERS + 1):
            high, low = multiply_wide(amounts[i], factors[counter])
            total = counters[bucket, counter, 1] + (low & _LOW_MASK)
            counters[bucket, counter, 0] += (high << 2 | (low >> 62) & 3) + (total >> 62)
            counters[bucket, counter, 1] = total & _LOW_MASK
