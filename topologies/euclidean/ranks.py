"""The one coin that every sampler tosses for a point."""

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, mix, salt, uniform


def rank_points(batch: Batch, settings: Settings) -> Batch:
    """Give each point a random rank.

    Repeats get ranks of their own, except under `--deletes`, where a deletion must meet its insertion.
    """
    ids = np.zeros_like(batch.ids) if settings.deletes else batch.ids
    points = points_of(batch)
    ranks = _ranks(points.values, points.starts, points.ends, ids, salt(settings.seed, "point ranks"))
    return batch.with_columns(rank=ranks)


def point_coins(points: Floats, salt: int) -> Floats:
    """A number from 0 to 1 for each row, the same for equal rows."""
    rows = Vectors.of(points)
    return _ranks(rows.values, rows.starts, rows.ends, np.zeros(len(points), np.int64), salt) / HASH_RANGE


@kernel
def float_word(value: float) -> int:
    """A number's bits, with −0 as 0."""
    return np.float64(value + 0.0).view(np.int64)  # type: ignore[return-value]


@kernel
def _ranks(values: Floats, starts: Ints, ends: Ints, ids: Ints, salt: int) -> Ints:
    ranks = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        point, total = values[starts[row] : ends[row]], 0
        for axis in range(len(point)):  # A sum, unlike a chain, is computed several axes at a time.
            total += mix(salt * (2 * axis + 1), float_word(point[axis]))
        ranks[row] = uniform(total, ids[row])
    return ranks
