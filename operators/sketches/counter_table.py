"""What all sketches that are one array of sums have in common."""

from collections.abc import Mapping
from typing import Self

from pipeline.arrays import Array, Ints


class CounterTable:
    """The base of a linear sketch whose `update` adds to `counters`."""

    counters: Ints

    def merge(self, other: Self) -> None:
        self.counters += other.counters

    def dump(self) -> Mapping[str, Array]:
        return {"counters": self.counters}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        if arrays["counters"].shape != self.counters.shape:
            raise ValueError(f"its counters have the shape {arrays['counters'].shape}")
        self.counters = arrays["counters"]
