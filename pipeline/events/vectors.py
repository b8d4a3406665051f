"""A column of arrays of numbers, held as spans of one buffer so that kernels can read it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel

VECTOR_FIELD = "x"
"""The one field of an event that holds an array."""

_NUMBERS = {int, float}


@dataclass(frozen=True)
class Vectors:
    """Row i is values[starts[i]:ends[i]]. An empty span is a missing value.

    Rows may differ in length, so that one stray message cannot spoil those that were polled with it.
    """

    values: Floats
    starts: Ints
    ends: Ints

    @classmethod
    def packed(cls, values: Floats, lengths: Array) -> Self:
        """From rows that follow each other without gaps."""
        ends = np.cumsum(lengths, dtype=np.int64)
        return cls(values, ends - lengths, ends)

    @classmethod
    def of(cls, matrix: Array) -> Self:
        values = np.require(matrix, np.float64, ["C", "W", "A", "E"])
        return cls.packed(values.reshape(-1), np.full(len(matrix), matrix.shape[1]))

    @classmethod
    def from_json(cls, rows: Sequence[Any]) -> Self:
        """What is not an array becomes a missing row, and an item that is not a number becomes NaN."""
        if set(map(type, rows)) != {list}:
            rows = [row if isinstance(row, list) else [] for row in rows]
        items = list(chain.from_iterable(rows))
        if not set(map(type, items)) <= _NUMBERS:
            items = [item if type(item) in _NUMBERS else np.nan for item in items]
        return cls.packed(np.array(items, np.float64), np.fromiter(map(len, rows), np.int64, len(rows)))

    @classmethod
    def joined(cls, parts: Sequence["Vectors"]) -> Self:
        lengths = np.concatenate([part.lengths for part in parts])
        values, done = np.empty(lengths.sum()), 0
        for part in parts:
            done = _gather(part.values, part.starts, part.ends, values, done)
        return cls.packed(values, lengths)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> Floats:
        return self.values[self.starts[row] : self.ends[row]]

    @property
    def lengths(self) -> Ints:
        return self.ends - self.starts

    def take(self, rows: Array | slice) -> Self:
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    def pack(self) -> Floats:
        """A copy of the rows' values, one row after another."""
        return self.joined([self]).values

    def matrix(self, length: int) -> Floats:
        """A copy of the rows, all of which must have this length."""
        return self.pack().reshape(len(self), length)


@kernel
def _gather(values: Floats, starts: Ints, ends: Ints, packed: Floats, done: int) -> int:
    for row in range(len(starts)):
        source, target = values[starts[row] : ends[row]], packed[done:]
        for i in range(len(source)):
            target[i] = source[i]
        done += len(source)
    return done
