"""Samples that keep every row whose hashed rank is below a threshold, set as high as memory allows."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from cutstream.operators.advice import SURE_Z
from cutstream.operators.confidence import at_most
from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.recovery import RecoveryTables
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_BITS, HASH_RANGE, salt

_MOST_DISTINCT_BITS = 33  # An ℓ0 sample has enough levels for about 2^33 distinct rows.


@dataclass(frozen=True)
class Sample:
    """All the rows whose rank is below `threshold`, sorted, each with its full sums."""

    rows: Ints
    threshold: int

    @property
    def rate(self) -> float:
        """The chance that a row with a uniform rank is here: 1 if all are, 0 if sampling failed."""
        return self.threshold / HASH_RANGE

    def most_rows(self) -> float:
        """A limit on how many rows there are in all, for advice on memory. It is 0 if sampling failed."""
        return at_most(len(self.rows) / self.rate, 1 / self.rate, SURE_Z) if self.rate else 0


class BottomK:
    """The rows of lowest rank, for insertions. The threshold is the lowest rank that had to be left out."""

    def __init__(self, key_width: int, value_width: int, memory: int) -> None:
        self._table = KeyedSums(key_width, value_width)
        self._capacity = memory // self._table.row_bytes
        # Trimming costs a pass over the table, so it waits until there is plenty to trim.
        self._room = self._capacity + max(self._capacity // 2, 1024)
        self.threshold = HASH_RANGE

    def add(self, rows: Ints) -> None:
        """Take rows whose ranks are below the threshold."""
        while len(rows):
            room = self._room - len(self._table)
            self._table.add(rows[:room])
            rows = rows[room:]
            if len(self._table) == self._room:
                self._trim()
                rows = rows.compress(rows[:, 0] < self.threshold, axis=0)

    def merge(self, other: Self) -> None:
        if other.threshold < self.threshold:
            self._lower(other.threshold)
        rows = other._table.rows
        self.add(rows[rows[:, 0] < self.threshold])

    def read(self) -> Sample:
        self._trim()
        return Sample(self._table.sorted(), self.threshold)

    def dump(self) -> Mapping[str, Array]:
        sample = self.read()
        return {"rows": sample.rows, "threshold": np.array(sample.threshold, np.int64)}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._table.restore(arrays["rows"], self._capacity)
        self.threshold = int(arrays["threshold"])
        ranks = self._table.rows[:, 0]
        if not 0 <= self.threshold <= HASH_RANGE or ((ranks < 0) | (ranks >= self.threshold)).any():
            raise ValueError("its ranks are out of range")

    def _trim(self) -> None:
        if len(self._table) > self._capacity:
            self._lower(int(np.partition(self._table.rows[:, 0], self._capacity)[self._capacity]))

    def _lower(self, threshold: int) -> None:
        self.threshold = threshold
        self._table.keep(self._table.rows[:, 0] < threshold)


class L0Sample:
    """The linear counterpart of `BottomK`: one recovery table for each halving of the ranks.

    A table is only as useful as it is full, and few are, so the same memory holds some 20 times fewer rows.
    """

    threshold = HASH_RANGE
    """No row can be turned away: later deletions may make room for it."""

    def __init__(self, key_width: int, value_width: int, memory: int, salt: int) -> None:
        cells = memory // (8 * (1 + key_width + value_width))
        self._width = key_width + value_width
        self._levels = max(8, _MOST_DISTINCT_BITS - (cells // 16).bit_length())
        self._tables = RecoveryTables(key_width, value_width, memory, salt, self._levels)

    def add(self, rows: Ints) -> None:
        self._tables.add(rows, _levels(rows, self._levels))

    def merge(self, other: Self) -> None:
        self._tables.merge(other._tables)

    def read(self) -> Sample:
        found, threshold = [np.empty((0, self._width), np.int64)], 0
        for level in reversed(range(self._levels)):
            rows = self._tables.decode(level)
            if rows is None:
                break
            found.append(rows)
            threshold = HASH_RANGE >> level
        return Sample(np.concatenate(found), threshold)

    def sums_beyond(self, sample: Sample) -> Ints:
        """`RecoveryTables.value_sums` of the tables that hold the rows which `read` left out."""
        return self._tables.value_sums()[: HASH_BITS + 1 - sample.threshold.bit_length()]

    def dump(self) -> Mapping[str, Array]:
        return self._tables.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._tables.restore(arrays)


@kernel
def _levels(rows: Ints, levels: int) -> Ints:
    """The number of leading zeros in each rank, up to the last level."""
    found = np.zeros(len(rows), np.int64)
    for row in range(len(rows)):
        while found[row] < levels - 1 and not rows[row, 0] >> (HASH_BITS - 1 - found[row]):
            found[row] += 1
    return found


class RankedSample(ABC):
    """A sketch that turns events into rows, and samples the rows: bottom-k, or ℓ0 under `--deletes`.

    A row is int64 words: a rank in [0, HASH_RANGE), the rest of its key, each in [0, 2^61 − 1), and values.
    """

    key_width: ClassVar[int]
    """Counting the rank."""
    value_width: ClassVar[int]

    def __init__(self, spec: SketchSpec) -> None:
        self.spec = spec
        shape = (self.key_width, self.value_width, spec.memory)
        self._store: Any = L0Sample(*shape, salt(spec.seed, "l0 cells")) if spec.deletes else BottomK(*shape)

    @abstractmethod
    def select(self, batch: Batch, threshold: int) -> Ints:
        """The batch's rows whose ranks are below `threshold`."""

    def update(self, batch: Batch) -> None:
        self._store.add(self.select(batch, self._store.threshold))

    def merge(self, other: Self) -> None:
        self._store.merge(other._store)

    def read(self) -> Sample:
        return self._store.read()

    def sums_beyond(self, sample: Sample) -> Ints:
        """Under deletions only: see `L0Sample.sums_beyond`."""
        return self._store.sums_beyond(sample)

    def dump(self) -> Mapping[str, Array]:
        return self._store.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._store.restore(arrays)
