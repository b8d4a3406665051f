"""How many points there are, and of which dimension."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.operators.sketches.recovery import RecoveryTables
from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of

_MOST_STRAYS = 0.1
_ADVICE = "keep them apart, or start again with --dimension D, which rejects the others"


@dataclass(frozen=True)
class Population:
    size: int
    """The net number of points that the answer is about (n)."""
    dimension: int
    strays: int = 0
    """The number of points of other dimensions."""


class Census:
    """The exact net number of points of each dimension.

    No message of a topic can be called the first, so the dimension is not fixed by a point but found here
    at the end, as that of nearly all of them. The other sketches hold points of any dimension until then.
    """

    def __init__(self, spec: SketchSpec) -> None:
        self._counts = RecoveryTables(1, 1, spec.memory, salt=0)

    def update(self, batch: Batch) -> None:
        counts = np.bincount(points_of(batch).lengths, batch["op"]).astype(np.int64)
        dimensions = np.flatnonzero(counts)
        self._counts.add(np.stack([dimensions, counts[dimensions]], axis=1))

    def merge(self, other: Self) -> None:
        self._counts.merge(other._counts)

    def read(self) -> Population:
        rows = self._counts.decode()
        if rows is None:
            raise UserError(f"the points have many different dimensions; {_ADVICE}")
        if not len(rows):
            return Population(0, 0)
        (size, dimension), *others = sorted(rows[:, ::-1].tolist(), reverse=True)
        if size < 0:
            raise UserError("more points were deleted than inserted")
        strays = sum(abs(count) for count, _ in others)
        if strays > _MOST_STRAYS * size:
            count, other = max(others, key=lambda row: abs(row[0]))
            mixture = f"{size:,} have dimension {dimension} and {abs(count):,} have dimension {other}"
            raise UserError(f"of the points, {mixture}; {_ADVICE}")
        return Population(size, dimension, strays)

    def dump(self) -> Mapping[str, Array]:
        return self._counts.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._counts.restore(arrays)
