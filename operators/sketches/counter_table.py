"""What all sketches that are one array of sums have in common."""

from collections.abc import Mapping
from typing import Self

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import same_shape


class CounterTable:
    """The base of a linear sketch whose `update` adds to `counters`."""

    counters: Ints

    def merge(self, other: Self) -> None:
        self.counters += other.counters

    def dump(self) -> Mapping[str, Array]:
        return {"counters": self.counters}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.counters = same_shape(arrays["counters"], self.counters)
