"""Stores that hold all of their rows or none, and take only as much of their budget as the rows need."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.recovery import CELLS_PER_ROW, RecoveryTables
from cutstream.pipeline.base.arrays import Array, Ints

_SPARE_CELLS = 4  # times the root of the cell count: small tables need more cells for each row


class AllOrNothing:
    """For insertions: all the rows, until there are too many, and then none."""

    def __init__(self, key_width: int, value_width: int, memory: int) -> None:
        self._table = KeyedSums(key_width, value_width)
        self.row_bytes = self._table.row_bytes
        self._capacity = memory // self.row_bytes
        self.overflowed = False

    @property
    def size(self) -> int:
        return len(self._table) * self.row_bytes

    def add(self, rows: Ints) -> None:
        if not self.overflowed:
            self._table.add(rows)
        if self.overflowed or len(self._table) > self._capacity:
            self.overflow()

    def overflow(self) -> None:
        self.overflowed = True
        self._table.clear()

    def merge(self, other: Self) -> None:
        self.overflowed |= other.overflowed
        self.add(other._table.rows)

    def decode(self) -> Ints | None:
        return None if self.overflowed else self._table.sorted()

    def dump(self) -> Mapping[str, Array]:
        return {"rows": self._table.sorted(), "overflowed": np.array(self.overflowed, np.uint8)}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._table.restore(arrays["rows"], self._capacity)
        self.overflowed = bool(arrays["overflowed"])


class NetRows:
    """For deletions: the rows whose sums are not zero.

    While there are too many they wait in a recovery table, which takes the whole budget, and from which they
    return once enough are deleted. Which form is dumped depends on the net rows alone.
    """

    def __init__(self, key_width: int, value_width: int, memory: int, salt: int) -> None:
        self._layout = key_width, value_width, memory, salt
        self._table = KeyedSums(key_width, value_width)
        self._spilled: RecoveryTables | None = None
        self._cell_words = 1 + key_width + value_width
        cells = memory // (8 * self._cell_words)
        self._capacity = max(0, int((cells - _SPARE_CELLS * math.sqrt(cells)) / CELLS_PER_ROW))
        self._next_sweep = 0

    def add(self, rows: Ints) -> None:
        if self._spilled:
            self._spilled.add(rows)
            return
        self._table.add(rows)
        if len(self._table) > self._next_sweep:
            self._sweep()

    def merge(self, other: Self) -> None:
        if other._spilled:
            self._spill().merge(other._spilled)
        else:
            self.add(other._table.rows)

    def decode(self) -> Ints | None:
        if not self._spilled:
            self._sweep()
        elif (rows := self._spilled.decode()) is not None and len(rows) <= self._capacity:
            self._spilled = None
            self._table.add(rows)
        return None if self._spilled else self._table.sorted()

    def dump(self) -> Mapping[str, Array]:
        self.decode()
        cells = self._spilled.dump() if self._spilled else {"cells": np.empty((0, 0, 0), np.int64)}
        return {"rows": self._table.sorted(), **cells}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        if arrays["cells"].size:
            self._spill().restore(arrays)
        self._table.restore(arrays["rows"], 0 if self._spilled else self._capacity)

    def _sweep(self) -> None:
        """Drop the rows that sum to zero. It costs a pass over the table, so the next waits for growth."""
        live = np.asarray(self._table.rows[:, self._table.key_width :].any(axis=1))
        if not live.all():
            self._table.keep(live)
        if len(self._table) > self._capacity:
            self._spill()
        self._next_sweep = len(self._table) * 3 // 2

    def _spill(self) -> RecoveryTables:
        if not self._spilled:
            self._spilled = RecoveryTables(*self._layout)
            self._spilled.add(self._table.rows)
            self._table.clear()
        return self._spilled


def exact_rows(
    key_width: int, value_width: int, memory: int, salt: int, *, deletes: bool
) -> AllOrNothing | NetRows:
    shape = key_width, value_width, memory
    return NetRows(*shape, salt) if deletes else AllOrNothing(*shape)


def memory_for(rows: float, width: int, *, deletes: bool) -> float:
    """The budget with which any of these stores, or a recovery table, holds so many rows of `width` words."""
    if not deletes:
        return 8 * width * (rows + 1)
    root = _SPARE_CELLS / 2 + math.sqrt(_SPARE_CELLS**2 / 4 + CELLS_PER_ROW * (rows + 1))
    return 8 * (1 + width) * (root**2 + 1)
