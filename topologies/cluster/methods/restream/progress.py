"""What one pass hands to the next."""

from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np

from cutstream.operators.restream import recall
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each

UNPLACED = -1
LEARNT_BYTES = 14
"""For each vertex."""

_STEPS_PER_DOUBLING = 4


class Step(IntEnum):
    CORE = 0
    MOVE = 1
    SCORE = 2


@dataclass(frozen=True)
class Progress:
    keys: Ints
    labels: Array
    """Each below the number of vertices, or UNPLACED."""
    degrees: Array
    """On a logarithmic scale, in a byte."""
    waits: Array
    """The passes for which each vertex's pulls did not fit."""
    step: int
    number: int
    """Of the pass that it is for."""
    rows: int
    """Of the input, less the deleted ones."""
    lower: int = 0
    """A bound on the optimum, from the core."""
    repeats: int = 100
    """The rows for each hundred matches, in the complete model."""

    @classmethod
    def first(cls, keys: Ints, degrees: Ints, rows: int) -> Self:
        scaled = np.rint(_STEPS_PER_DOUBLING * np.log2(np.maximum(degrees, 1))).astype(np.uint8)
        unplaced = np.full(len(keys), UNPLACED)
        return cls(keys, unplaced, scaled, np.zeros_like(scaled), Step.CORE, 2, rows)

    @classmethod
    def recall(cls, learnt: Learnt) -> Self:
        keys = recall(learnt, "keys", np.int64, -1)
        labels = recall(learnt, "labels", np.int32, len(keys))
        if ((labels < UNPLACED) | (labels >= len(keys))).any():
            raise ValueError("the labels are out of range")
        degrees, waits = (recall(learnt, name, np.uint8, len(keys)) for name in ("degrees", "waits"))
        step, number, rows, lower, repeats = recall(learnt, "figures", np.int64, 5).tolist()
        return cls(keys, labels, degrees, waits, Step(step), number, rows, lower, max(repeats, 1))

    def hand_on(self) -> Learnt:
        figures = np.array([getattr(self, field.name) for field in fields(self)[4:]], np.int64)
        vertices = {"keys": self.keys, "degrees": self.degrees, "waits": self.waits}
        return {**vertices, "labels": self.labels.astype(np.int32), "figures": figures}

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def order(self) -> Ints:
        """The vertices, in the order in which they claim the pass's memory."""
        if self.step == Step.CORE:  # Hubs tend to come first, and yet every large cluster has members early.
            return np.argsort(self._coins(self.keys) / self._weights(), kind="stable")
        # A cluster can merge with another only if all of its members' pulls are known.
        clusters = self._coins(np.where(self.labels == UNPLACED, -1 - self.keys, self.labels))
        return np.argsort(clusters + 1e-9 * self._coins(self.keys) - self.waits, kind="stable")

    @cached_property
    def places(self) -> Ints:
        places = np.empty(len(self), np.int64)
        places[self.order] = np.arange(len(self))
        return places

    def demands(self) -> Floats:
        """Roughly how many rows the vertex at each place has."""
        weights = self._weights()[self.order]
        return 1 + 2 * self.rows * weights / max(weights.sum(), 1)

    def _weights(self) -> Floats:
        return 2.0 ** (self.degrees / _STEPS_PER_DOUBLING)

    def _coins(self, words: Ints) -> Floats:
        return uniform_each(salt(self.number, "restream order"), words) / HASH_RANGE
