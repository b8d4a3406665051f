"""A randomly shifted quadtree over all of space, with no root and no bounds to be known in advance.

It is read as a ladder of nested grids. A step up doubles the cells' side along a sixteenth of the axes, since
doubling all at once can take the number of occupied cells from millions to one.
"""

import functools
import math

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt, uniform
from cutstream.topologies.euclidean.ranks import float_word

_STEPS_PER_LEVEL = 16
_FINEST, _COARSEST = -400, 400  # Powers of two. No coordinate overflows when it is divided by either.

TOP_STEP = (_COARSEST - _FINEST) * _STEPS_PER_LEVEL
"""Here all the points share a cell. At step 0, only equal ones do."""


def cell_keys(points: Vectors, step: int, seed: int) -> Ints:
    """A 64-bit hash of each point's cell."""
    axes = _axes(step, int(points.lengths.max(initial=1)), seed)
    return _keys(points.values, points.starts, points.ends, *axes)


def widest_side(step: int) -> float:
    return math.ldexp(1, _FINEST + math.ceil(step / _STEPS_PER_LEVEL))


@functools.lru_cache(maxsize=32)
def _axes(step: int, dimension: int, seed: int) -> tuple[Floats, Floats, Ints]:
    """For each axis: cells per unit, where within [0, 1) of such a cell its walls lie, and a hash key."""
    # Multiplying by 7 spreads the turns of the first few axes over the level.
    levels = _FINEST + (step + np.arange(dimension) * 7 % _STEPS_PER_LEVEL) // _STEPS_PER_LEVEL
    return np.ldexp(1.0, -levels), *_walls(levels, salt(seed, "grid shift"))


@kernel
def _walls(levels: Ints, salt: int) -> tuple[Floats, Ints]:
    """The shift has a random bit for every power of two. A grid sees those below its side, so grids nest."""
    walls, keys = np.empty(len(levels)), np.empty(len(levels), np.int64)
    for axis in range(len(levels)):
        keys[axis], bits = mix(salt, axis), 0
        for below in range(1, 53):
            bits = 2 * bits + (uniform(keys[axis], levels[axis] - below) & 1)
        walls[axis] = (bits + 0.5) / 2.0**52
    return walls, keys


@kernel
def _keys(values: Floats, starts: Ints, ends: Ints, scales: Floats, walls: Floats, axis_keys: Ints) -> Ints:
    keys = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        point, key = values[starts[row] : ends[row]], 0
        for axis in range(len(point)):
            # Adding the shift would round, and move some points across a wall at one step but not the next.
            scaled = point[axis] * scales[axis]
            whole = np.floor(scaled)
            key += mix(axis_keys[axis], float_word(whole + (1.0 if scaled - whole >= walls[axis] else 0.0)))
        keys[row] = key
    return keys
