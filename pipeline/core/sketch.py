"""What the engine needs from a summary of a stream."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, Self

from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.events.batch import Batch


@dataclass(frozen=True)
class SketchSpec:
    """What a sketch is built from. Sketches built from equal specs can merge."""

    seed: int
    """The run's seed. Pass it through `salt` for each use."""
    memory: int
    """The most bytes that `dump` may return, not counting up to eight scalars."""
    deletes: bool = False
    """Whether events may be deletions, in which case the sketch must be linear."""


class Sketch(Protocol):
    """A mergeable summary whose contents depend only on the events that it has seen, with their ids.

    `check_sketch` checks these laws.
    """

    def update(self, batch: Batch) -> None:
        """Take in one or more events. The batch is shared with other operators: do not write to it."""

    def merge(self, other: Self) -> None:
        """Take in all that `other` has seen, and leave `other` as it was."""

    def dump(self) -> Mapping[str, Array]:
        """The contents in canonical form: equal sets of events give equal arrays.

        The arrays may be the sketch's own, and so are valid only until it next changes.
        """

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Fill an empty sketch from a dump, and take ownership of the arrays.

        The names, types and dimension counts are already checked. Raise ValueError for any other
        property that a kernel relies on.
        """


SketchFactory = Callable[[SketchSpec], Sketch]


def same_shape(stored: Array, own: Array) -> Array:
    """For `restore`: a stored array, once it is known to fit in the place of the sketch's own."""
    if stored.shape != own.shape:
        raise ValueError(f"an array has the shape {stored.shape}, not {own.shape}")
    return stored
