"""The newest value of each pair of vertices."""

from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.kernels.compiling import kernel

_UNTIMED, _TIMED = 3, 4  # words in a row
_LEAST_RUN = 1 << 20


class LatestPairs:
    """Rows (lower key, higher key, time, value). A pair keeps its latest row, and of equals the highest.

    The time is left out until some row has one. Rows are kept sorted, with the latest arrivals beside them,
    so that a large table takes in a few more and is canonical again in one sweep.
    """

    def __init__(self) -> None:
        self._sorted = np.empty((0, _UNTIMED), np.int64)
        self._arrivals: list[Ints] = []
        self._arrived = 0
        self._width = _UNTIMED

    @property
    def most_bytes(self) -> int:
        """The size of `rows()` if no arrival repeats a pair. Straight after that call it is exact."""
        return 8 * self._width * (len(self._sorted) + self._arrived)

    def add(self, u: Ints, v: Ints, times: Ints, values: Ints) -> None:
        when = [times] if (times != NO_TIME).any() else []
        self._arrive(np.stack([np.minimum(u, v), np.maximum(u, v), *when, values], axis=1))

    def merge(self, other: Self) -> None:
        self._take_in(other.rows())

    def rows(self) -> Ints:
        """In order of their keys. They are never written to again."""
        if self._arrivals:
            rows = np.concatenate([self._widened(rows) for rows in self._arrivals])
            self._arrivals, self._arrived = [], 0
            rows = rows.take(np.argsort(rows[:, 0]), axis=0)
            _sort_ties(rows)
            self._take_in(rows)
        return self._sorted

    def restore(self, rows: Ints) -> None:
        if rows.shape[1] not in (_UNTIMED, _TIMED):
            raise ValueError("its table of pairs has the wrong shape")
        lows, highs = rows[:, 0], rows[:, 1]
        ascending = (lows[:-1] < lows[1:]) | ((lows[:-1] == lows[1:]) & (highs[:-1] < highs[1:]))
        if not ascending.all() or (lows >= highs).any():
            raise ValueError("its pairs are out of order")
        self._sorted, self._width = rows, rows.shape[1]

    def _arrive(self, rows: Ints) -> None:
        self._arrivals.append(rows)
        self._arrived += len(rows)
        self._width = max(self._width, rows.shape[1])
        if self._arrived > max(len(self._sorted), _LEAST_RUN):
            self.rows()

    def _take_in(self, ordered: Ints) -> None:
        if len(ordered):
            self._width = max(self._width, ordered.shape[1])
            self._sorted = _merged(self._widened(self._sorted), self._widened(ordered))

    def _widened(self, rows: Ints) -> Ints:
        return rows if rows.shape[1] == self._width else np.insert(rows, 2, NO_TIME, axis=1)


@kernel
def _sort_ties(rows: Ints) -> None:
    """Shell's sort by the second word, within each run of equal first words. Most runs are very short."""
    begin = 0
    for end in range(1, len(rows) + 1):
        if end < len(rows) and rows[end, 0] == rows[begin, 0]:
            continue
        gap = 1
        while 9 * gap < end - begin:
            gap = 3 * gap + 1
        while gap:
            for row in range(begin + gap, end):
                while row - gap >= begin and rows[row - gap, 1] > rows[row, 1]:
                    for word in range(1, rows.shape[1]):
                        rows[row - gap, word], rows[row, word] = rows[row, word], rows[row - gap, word]
                    row -= gap
            gap //= 3
        begin = end


@kernel
def _merged(ours: Ints, theirs: Ints) -> Ints:
    """Merge rows that are sorted by pair, and keep the greatest of each pair."""
    width = ours.shape[1]
    merged = np.empty((len(ours) + len(theirs), width), np.int64)
    i = j = count = 0
    while i < len(ours) or j < len(theirs):
        if j == len(theirs) or (i < len(ours) and (ours[i, 0], ours[i, 1]) <= (theirs[j, 0], theirs[j, 1])):
            for word in range(width):
                merged[count, word] = ours[i, word]
            i += 1
        else:
            for word in range(width):
                merged[count, word] = theirs[j, word]
            j += 1
        last = count - 1
        if not count or merged[last, 0] != merged[count, 0] or merged[last, 1] != merged[count, 1]:
            count += 1
        elif (merged[count, 2], merged[count, -1]) > (merged[last, 2], merged[last, -1]):
            merged[last, 2], merged[last, -1] = merged[count, 2], merged[count, -1]
    return merged[:count]
