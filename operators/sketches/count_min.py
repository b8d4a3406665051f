"""CountMin (Cormode and Muthukrishnan), with its error read from the table itself.

What other keys add to a key's cell is distributed like a cell picked at random. So the cells give error
bounds for the stream at hand, which are far tighter than the worst case of e·total/width.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.sketch import same_shape
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix

_MOST_WIDTH = 1 << 31


class CountMin:
    """Sums of int64 values by int64 key. It is linear, so a negative value deletes."""

    def __init__(self, memory: int, salt: int, depth: int = 4) -> None:
        self._salt = salt
        self._cells = np.zeros((depth, min(max(memory // (8 * depth), 1), _MOST_WIDTH)), np.int64)

    def add(self, keys: Ints, values: Ints) -> None:
        _add(self._cells, self._salt, keys, values)

    def merge(self, other: Self) -> None:
        self._cells += other._cells

    def at_most(self, keys: Ints) -> Ints:
        """Each key's least cell: its sum plus some noise, which is never negative while no sum is."""
        return _least(self._cells, self._salt, keys)

    def noise_limit(self, keys: int, chosen: int, risk: float) -> tuple[float, float]:
        """Two numbers, `each` and `besides`, that bound the noise in `at_most` for so many fixed keys.

        Except with probability `risk`, any n of the keys have at most n·each + besides between them, even if
        they are picked for their cells. The numbers are tightest where n is about `chosen`.
        """
        levels, above = self._noise()
        # The first two moments of the noise's excess over each level, and Chebyshev's bound on its sum.
        steps = np.diff(levels, append=levels[-1])
        mean = np.cumsum((above * steps)[::-1])[::-1]
        square = np.cumsum((steps * (2 * mean - above * steps))[::-1])[::-1]
        besides = np.where(keys * above <= risk, 0, keys * mean + np.sqrt(keys * square / risk))
        best = np.argmin(chosen * levels + besides)
        return float(levels[best]), float(besides[best])

    def noise_moments(self) -> tuple[float, float]:
        """The mean and the variance of the noise in one key's `at_most`."""
        levels, above = self._noise()
        chances = -np.diff(above, prepend=1.0)
        mean = float(chances @ levels)
        return mean, float(chances @ np.square(levels - mean))

    def second_moment(self) -> float:
        """An unbiased estimate of the sum of the squared sums, which here may have either sign."""
        width = self._cells.shape[1]
        cells = self._cells.astype(np.float64)
        return float(cells.var(axis=1, ddof=1).mean() * width if width > 1 else np.square(cells).mean())

    def dump(self) -> Mapping[str, Array]:
        return {"cells": self._cells}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._cells = same_shape(arrays["cells"], self._cells)

    def _noise(self) -> tuple[Floats, Floats]:
        """The values that noise can take, and the chance that every row's noise is above each."""
        levels, counts = np.unique(self._cells, return_counts=True)
        # Pooling the rows can only raise the product of their chances.
        return levels.astype(np.float64), (1 - np.cumsum(counts) / self._cells.size) ** len(self._cells)


@kernel
def _column(row_salt: int, key: int, width: int) -> int:
    return (mix(row_salt, key) & 0xFFFFFFFF) * width >> 32


@kernel
def _add(cells: Ints, salt: int, keys: Ints, values: Ints) -> None:
    # Hashing apart from adding lets the one use vector instructions, and the other overlap its cache misses.
    columns = np.empty(len(keys), np.uint32)
    for row in range(len(cells)):
        line, row_salt = cells[row], mix(salt, row)
        for i in range(len(keys)):
            columns[i] = _column(row_salt, keys[i], len(line))
        for i in range(len(keys)):
            line[columns[i]] += values[i]


@kernel
def _least(cells: Ints, salt: int, keys: Ints) -> Ints:
    least = np.empty(len(keys), np.int64)
    for row in range(len(cells)):
        for i in range(len(keys)):
            cell = cells[row, _column(mix(salt, row), keys[i], cells.shape[1])]
            least[i] = min(least[i], cell) if row else cell
    return least
