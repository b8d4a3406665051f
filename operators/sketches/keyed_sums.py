"""A hash table from integer keys to integer sums: the store inside every insert-only sample."""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix
from cutstream.pipeline.kernels.intrinsics import prefetch

_FREE = -1
_LEAST_CAPACITY = 64
_MOST_LEAP = 1 << 16  # A small table grows straight to what the batch may need, up to this.
_AHEAD = 12


class KeyedSums:
    """Rows of int64 words: `key_width` that identify the row, then values that add up."""

    _count: int
    _sorted: Ints | None

    def __init__(self, key_width: int, value_width: int) -> None:
        self.key_width = key_width
        self.row_bytes = 8 * (key_width + value_width)
        self._reset(np.empty((0, key_width + value_width), np.int64), _LEAST_CAPACITY)

    def __len__(self) -> int:
        return self._count

    @property
    def rows(self) -> Ints:
        """A view of the rows, in no fixed order."""
        return self._rows[: self._count]

    def add(self, rows: Ints) -> None:
        """Add each row's values to those under its key."""
        self._sorted = None
        while True:
            done, self._count = _add(self._rows, self._slots, self._count, self.key_width, rows, True)
            if done == len(rows):
                return
            rows = rows[done:]
            self._reset(self.rows, max(2 * len(self._rows), min(len(rows), _MOST_LEAP)))

    def add_to_existing(self, rows: Ints) -> None:
        """Like `add`, but pass over keys that are not in the table."""
        self._sorted = None
        _add(self._rows, self._slots, self._count, self.key_width, rows, False)

    def keep(self, wanted: Bools) -> None:
        """Drop all but some of `rows`."""
        self._slots.fill(_FREE)
        self._sorted = None
        kept = self._rows[: _compact(self.rows, wanted)]
        _, self._count = _add(self._rows, self._slots, 0, self.key_width, kept, True)

    def clear(self) -> None:
        self._reset(self.rows[:0], _LEAST_CAPACITY)

    def sorted(self) -> Ints:
        """The rows in order of key, which is their canonical form."""
        if self._sorted is None:
            self._sorted = sort_rows(self.rows, self.key_width)
        return self._sorted

    def restore(self, rows: Ints, limit: int) -> None:
        """Load stored rows, of which there may be at most `limit`."""
        if rows.shape[1] != self._rows.shape[1] or len(rows) > limit:
            raise ValueError("its table has the wrong shape")
        self._reset(rows, max(len(rows), _LEAST_CAPACITY))

    def _reset(self, rows: Ints, capacity: int) -> None:
        self._rows = np.empty((capacity, rows.shape[1]), np.int64)
        self._slots = np.full(1 << (2 * capacity - 1).bit_length(), _FREE, np.int32)
        self._sorted = None
        _, self._count = _add(self._rows, self._slots, 0, self.key_width, rows, True)


def sort_rows(rows: Ints, key_width: int) -> Ints:
    """Sort by key. The first word usually decides, and sorting by it alone is many times faster."""
    rows = rows.take(np.argsort(rows[:, 0]), axis=0)
    _sort_ties(rows, key_width)
    return rows


@kernel
def _sort_ties(rows: Ints, key_width: int) -> None:
    """Shell sort each run of rows with the same first word. Most runs are short, and stay in the cache."""
    first = 0
    for end in range(1, len(rows) + 1):
        if end < len(rows) and rows[end, 0] == rows[first, 0]:
            continue
        gap = end - first
        while gap > 1:
            gap = gap * 4 // 9 | 1 if gap > 4 else 1
            for start in range(first + gap, end):
                for row in range(start, first + gap - 1, -gap):
                    word = 1
                    while word < key_width and rows[row - gap, word] == rows[row, word]:
                        word += 1
                    if word == key_width or rows[row - gap, word] < rows[row, word]:
                        break
                    for word in range(1, rows.shape[1]):
                        rows[row - gap, word], rows[row, word] = rows[row, word], rows[row - gap, word]
        first = end


@kernel
def _compact(rows: Ints, wanted: Bools) -> int:
    """Move the wanted rows to the front, and count them."""
    count = 0
    for row in range(len(rows)):
        for word in range(rows.shape[1]):
            rows[count, word] = rows[row, word]
        count += wanted[row]
    return count


@kernel
def _add(table: Ints, slots: Array, count: int, key_width: int, rows: Ints, create: bool) -> tuple[int, int]:
    """Add rows until the table is full. Returns how many were taken, and the table's new row count."""
    mask, width = len(slots) - 1, rows.shape[1]
    homes = np.zeros(len(rows) + 2 * _AHEAD, np.int64)
    for word in range(key_width):
        for row in range(len(rows)):
            homes[row] = mix(homes[row], rows[row, word])
    at = np.uint64  # An unsigned index spares the test for a negative one.
    for row in range(len(rows)):
        # A large table misses the cache twice for each row, so both fetches start early.
        prefetch(slots, homes[at(row + 2 * _AHEAD)] & mask)
        prefetch(table, slots[at(homes[at(row + _AHEAD)] & mask)] * width)
        slot = homes[row]
        while True:
            slot &= mask
            held = slots[at(slot)]
            if held == _FREE:
                if create:
                    if count == len(table):
                        return row, count
                    for word in range(width):
                        table[count, word] = rows[row, word]
                    slots[slot] = count
                    count += 1
                break
            word = 0
            while word < key_width and table[at(held), at(word)] == rows[row, at(word)]:
                word += 1
            if word == key_width:
                for word in range(key_width, width):
                    table[at(held), at(word)] += rows[row, at(word)]
                break
            slot += 1
    return len(rows), count
