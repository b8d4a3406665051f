"""How the insert-only samplers store points."""

from collections.abc import Mapping

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.events.points import MAX_DIMENSION
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.hashing import HASH_RANGE

POINT_BYTES = 10
"""What a point takes beside its coordinates: its rank and its dimension."""


def dump_points(ranks: Ints, points: Vectors) -> dict[str, Array]:
    # Adding zero turns −0 into 0, which has the same rank.
    return {"ranks": ranks, "dimensions": points.lengths.astype(np.uint16), "values": points.pack() + 0.0}


def restore_points(arrays: Mapping[str, Array]) -> tuple[Ints, Vectors]:
    ranks, dimensions, values = arrays["ranks"], arrays["dimensions"].astype(np.int64), arrays["values"]
    if len(ranks) != len(dimensions) or dimensions.sum() != len(values):
        raise ValueError("its points have the wrong shape")
    in_range = (ranks >= 0) & (ranks < HASH_RANGE) & (dimensions >= 1) & (dimensions <= MAX_DIMENSION)
    if not (in_range.all() and np.isfinite(values).all()):
        raise ValueError("its points are out of range")
    return ranks, Vectors.packed(values, dimensions)
