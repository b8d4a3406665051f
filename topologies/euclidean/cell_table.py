"""A hash table from a cell to its count and its point of lowest rank."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.euclidean.held_points import POINT_BYTES

CELL_BYTES = POINT_BYTES + 8
"""What a stored cell takes beside its point's coordinates."""

_KEY, _COUNT, _RANK, _START, _END = range(5)
_FREE = -1


@dataclass(frozen=True)
class Cells:
    """Groups of points, each as its size and its point of lowest rank. A single point is a group too."""

    counts: Ints
    ranks: Ints
    points: Vectors

    def take(self, rows: Array | slice) -> Self:
        return type(self)(self.counts[rows], self.ranks[rows], self.points.take(rows))


class CellTable:
    def __init__(self) -> None:
        self._entries, self._values = np.empty((0, 5), np.int64), np.empty(0)
        self._slots = np.full(1, _FREE, np.int32)
        self._count = self._used = 0

    @property
    def bytes(self) -> int:
        return CELL_BYTES * self._count + 8 * self._used

    @property
    def keys(self) -> Ints:
        return self._entries[: self._count, _KEY]

    @property
    def cells(self) -> Cells:
        _, counts, ranks, starts, ends = self._entries[: self._count].T.copy()
        return Cells(counts, ranks, Vectors(self._values, starts, ends))

    def add(self, keys: Ints, cells: Cells, limit: int) -> int:
        """Add groups to their keys' cells, until it is over `limit` bytes. Returns how many it took."""
        points, lengths = cells.points, cells.points.lengths
        self._reserve(
            min(self._count + len(keys), limit // (CELL_BYTES + 8) + 1),
            min(self._used + int(lengths.sum()), limit // 8 + int(lengths.max())),
        )
        groups = np.stack([keys, cells.counts, cells.ranks, points.starts, points.ends], axis=1)
        taken, self._count, self._used = _add(
            self._slots, self._entries, self._values, self._count, self._used, groups, points.values, limit
        )
        return taken

    def _reserve(self, cells: int, values: int) -> None:
        if values > len(self._values):
            old, self._values = self._values[: self._used], np.empty(2 * values)
            self._values[: self._used] = old
        if cells > len(self._entries):
            held, self._entries = (
                self._entries[: self._count],
                np.empty((1 << cells.bit_length(), 5), np.int64),
            )
            self._entries[: self._count] = held
            self._slots = np.full(2 * len(self._entries), _FREE, np.int32)
            _index(self._slots, self._entries, self._count)


def occupied_bytes(keys: Ints, sizes: Ints) -> int:
    """What the cells with these keys would take. Equal keys have equal sizes."""
    if sizes.min() == sizes.max():  # Sorting alone is several times faster than finding the order.
        return int(sizes[0]) * (1 + int(np.count_nonzero(np.diff(np.sort(keys)))))
    return int(sizes[np.unique(keys, return_index=True)[1]].sum())


@kernel
def _index(slots: Array, entries: Ints, count: int) -> None:
    for entry in range(count):
        slot = entries[entry, _KEY]
        while slots[slot & (len(slots) - 1)] != _FREE:
            slot += 1
        slots[slot & (len(slots) - 1)] = entry


@kernel
def _add(
    slots: Array, entries: Ints, held: Floats, count: int, used: int, groups: Ints, values: Floats, limit: int
) -> tuple[int, int, int]:
    mask = len(slots) - 1
    for row in range(len(groups)):
        if CELL_BYTES * count + 8 * used > limit:
            return row, count, used
        slot = groups[row, _KEY] & mask
        while slots[slot] != _FREE and entries[slots[slot], _KEY] != groups[row, _KEY]:
            slot = (slot + 1) & mask
        if slots[slot] == _FREE:
            slots[slot] = count
            entries[count, _KEY], entries[count, _COUNT] = groups[row, _KEY], 0
            entries[count, _RANK], entries[count, _START] = groups[row, _RANK] + 1, used
            used += groups[row, _END] - groups[row, _START]
            entries[count, _END] = used
            count += 1
        entry = slots[slot]
        entries[entry, _COUNT] += groups[row, _COUNT]
        if groups[row, _RANK] < entries[entry, _RANK]:
            entries[entry, _RANK] = groups[row, _RANK]
            target, source = entries[entry, _START], groups[row, _START]
            for axis in range(min(entries[entry, _END] - target, groups[row, _END] - source)):
                held[np.uint64(target + axis)] = values[np.uint64(source + axis)]
    return len(groups), count, used
