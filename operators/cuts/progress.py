"""What one pass of method `restream` hands to the next, for a cut."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from cutstream.operators.cuts.pass_sums import GROUPS, HUBS
from cutstream.operators.restream import recall
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.kernels.hashing import salt, uniform_each

BYTES_EACH = 8 + 3 + 1 / 8 + 8
"""For each vertex: its key, three bytes, a bit, and its pull."""
PRICE_BYTES = 1 + 8
"""And for a tighter bound on a directed cut: its price, and its leaning."""
BYTES_BESIDES = 8 * GROUPS**2 + 256

_STEPS_PER_DOUBLING = 4


class Figures(NamedTuple):
    """Weights are in units of 10^-decimals."""

    number: int
    """Of the pass that this prepares."""
    wall: int
    """The position that stands for side 1. It is less than 127 only where sums would overflow."""
    positive: int
    negative: int
    worth: int
    """Of the best cut so far. It is unknown before the second pass."""
    upper: int
    warm: int
    """1 if the positions began from an earlier solution, whose sides are then kept where they can be."""


@dataclass(frozen=True)
class Progress:
    figures: Figures
    keys: Ints
    log_degrees: Array
    positions: Array
    before: Array
    """The positions one step earlier."""
    best: Array
    """The best cut so far, a bit for each vertex."""
    hubs: Ints
    prices: Array
    """The dual values behind a directed cut's upper bound. Empty where there is no room for them."""

    @classmethod
    def recall(cls, learnt: Learnt) -> Self:
        keys = recall(learnt, "keys", np.int64, -1)
        count = len(keys)
        progress = cls(
            Figures(*recall(learnt, "figures", np.int64, len(Figures._fields)).tolist()),
            keys,
            recall(learnt, "log_degrees", np.uint8, count),
            recall(learnt, "positions", np.int8, count),
            recall(learnt, "before", np.int8, count),
            recall(learnt, "best", np.uint8, (count + 7) // 8),
            recall(learnt, "hubs", np.int64, min(count, HUBS)),
            recall(learnt, "prices", np.int8, -1),
        )
        in_range = ((progress.hubs >= 0) & (progress.hubs < count)).all() and 0 < progress.figures.wall < 128
        if not in_range or len(progress.prices) not in (0, count) or (keys[1:] <= keys[:-1]).any():
            raise ValueError("its vertices are out of range")
        return progress

    def learnt(self) -> Learnt:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @property
    def degrees(self) -> Array:
        """To within a tenth."""
        return np.exp2(self.log_degrees / np.float32(_STEPS_PER_DOUBLING))

    @property
    def best_sides(self) -> Bools:
        return np.unpackbits(self.best, count=len(self.keys)).view(np.bool_)

    def groups(self, seed: int) -> Array:
        """Each vertex's group. All of a group have positions of one sign."""
        quarters = uniform_each(salt(seed, f"restream groups {self.figures.number}"), self.keys).astype(
            np.uint8
        )
        groups = HUBS + (quarters & 3) + np.uint8(4) * (self.positions > 0)
        groups[self.hubs] = np.arange(len(self.hubs))
        return groups

    def group_sides(self) -> Bools:
        """The side of each group's positions."""
        sides = np.arange(GROUPS) >= HUBS + 4
        sides[: len(self.hubs)] = self.positions[self.hubs] > 0
        return sides


def log_degrees(degrees: Ints) -> Array:
    return np.rint(_STEPS_PER_DOUBLING * np.log2(degrees, dtype=np.float32)).astype(np.uint8)
