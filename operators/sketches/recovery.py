"""Linear tables that give back their rows while they hold few enough: the store under `--deletes`.

These are invertible Bloom lookup tables (Goodrich and Mitzenmacher), with weights. A cell holds the sums of
its rows' values, and modulo a prime the sums of their keys and checksums, each scaled by a linear function
of the row's values. A cell with one row in it can be divided out, and that row taken from its other cells.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.operators.sketches.arithmetic import PRIME, add_mod, inverse_mod, multiply_mod
from cutstream.operators.sketches.keyed_sums import sort_rows
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.sketch import same_shape
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, uniform

CELLS_PER_ROW = 1.35
"""Large tables decode down to 1.295 cells per row."""

_COPIES = 4


class RecoveryTables:
    """Some tables of equal size. Rows are as in `KeyedSums`, with every key word in [0, 2^61 − 1)."""

    def __init__(self, key_width: int, value_width: int, memory: int, salt: int, tables: int = 1) -> None:
        self.key_width, self.salt = key_width, salt
        self.cell_bytes = 8 * (1 + key_width + value_width)
        cells = memory // (tables * self.cell_bytes * _COPIES) * _COPIES
        if not cells:
            raise UserError("--memory is too small for --deletes, whose tables are set aside in advance")
        self._cells = np.zeros((tables, cells, 1 + key_width + value_width), np.int64)

    def add(self, rows: Ints, tables: Ints | None = None) -> None:
        """Add each row to its given table, or else to the first. A matrix lists several, up to a −1."""
        tables = np.zeros(len(rows), np.int64) if tables is None else tables
        tables = tables if tables.ndim == 2 else tables.reshape(-1, 1)
        _add(self._cells, self.key_width, self.salt, rows, tables)

    def merge(self, other: Self) -> None:
        self._cells += other._cells
        residues = self._cells[:, :, : 1 + self.key_width]
        np.subtract(residues, PRIME, out=residues, where=residues >= PRIME)

    def decode(self, table: int = 0, without: int | None = None) -> Ints | None:
        """The rows whose values are not all zero, sorted; or None if the table holds too many.

        The rows of table `without` are first taken away.
        """
        cells = self._cells[table : table + 1].copy()
        if without is not None:
            cells -= self._cells[without]
            cells[:, :, : 1 + self.key_width] %= PRIME
        rows = _peel(cells, self.key_width, self.salt)
        return None if cells.any() else sort_rows(rows, self.key_width)

    def value_sums(self) -> Ints:
        """The cells' plain sums by table, copy and cell. A row is in one cell of each copy."""
        tables, cells, words = self._cells.shape
        return self._cells.reshape(tables, _COPIES, cells // _COPIES, words)[..., 1 + self.key_width :]

    def dump(self) -> Mapping[str, Array]:
        return {"cells": self._cells}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._cells = same_shape(arrays["cells"], self._cells)


@kernel
def _scale(words: Ints, start: int, salt: int) -> int:
    """A random linear function of the values words[start:], which is all but never zero unless they are."""
    scale = 0
    for word in range(start, len(words)):
        scale = add_mod(scale, multiply_mod(words[word] % PRIME, uniform(salt, start - word - 1)))
    return scale


@kernel
def _checksum(row: Ints, key_width: int, salt: int) -> int:
    for word in range(key_width):
        salt = mix(salt, row[word])
    return uniform(salt, 0)


@kernel
def _cell(checksum: int, copy: int, cells: int) -> int:
    span = cells // _COPIES
    return copy * span + ((uniform(checksum, copy) & 0x7FFFFFFF) * span >> 31)


@kernel
def _add(cells: Ints, key_width: int, salt: int, rows: Ints, tables: Ints) -> None:
    scaled = np.empty(1 + key_width, np.int64)
    for i in range(len(rows)):
        row = rows[i]
        checksum, scale = _checksum(row, key_width, salt), _scale(row, key_width, salt)
        scaled[0] = multiply_mod(checksum, scale)
        for word in range(key_width):
            scaled[1 + word] = multiply_mod(row[word], scale)
        for copy in range(_COPIES):
            cell = _cell(checksum, copy, cells.shape[1])
            for listed in range(tables.shape[1]):
                table = tables[i, listed]
                if table < 0:
                    break
                sums = cells[table, cell]
                for word in range(len(scaled)):
                    sums[word] = add_mod(sums[word], scaled[word])
                for word in range(key_width, len(row)):
                    sums[1 + word] += row[word]


@kernel
def _peel(cells: Ints, key_width: int, salt: int) -> Ints:
    """Take rows out of a single table for as long as some cell holds just one."""
    size, width = cells.shape[1], cells.shape[2] - 1
    rows = np.empty((size, width), np.int64)
    opposite, first_table = np.empty((1, width), np.int64), np.zeros((1, 1), np.int64)
    waiting = np.arange(size + _COPIES)
    queued = np.ones(size, np.bool_)
    found, pending = 0, size
    while pending and found < size:
        pending -= 1
        queued[waiting[pending]] = False
        cell, row = cells[0, waiting[pending]], rows[found]
        scale = _scale(cell, 1 + key_width, salt)
        if scale == 0:
            continue
        inverse = inverse_mod(scale)
        for word in range(width):
            row[word] = multiply_mod(cell[1 + word], inverse) if word < key_width else cell[1 + word]
            opposite[0, word] = row[word] if word < key_width else -row[word]
        checksum = _checksum(row, key_width, salt)
        if multiply_mod(checksum, scale) != cell[0]:
            continue
        _add(cells, key_width, salt, opposite, first_table)
        found += 1
        for copy in range(_COPIES):
            changed = _cell(checksum, copy, size)
            if not queued[changed]:
                queued[changed], waiting[pending] = True, changed
                pending += 1
    return rows[:found]
