"""Linear sketches that give back points: all of them, a uniform sample, or a sample of each light part."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from cutstream.operators.sketches.ranked import L0Sample, Sample
from cutstream.operators.sketches.recovery import CELLS_PER_ROW, RecoveryTables
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_BITS, HASH_RANGE, salt
from cutstream.topologies.euclidean.point_rows import KEY_WIDTH, point_rows, rows_for
from cutstream.topologies.euclidean.tree import LEVELS, SPLITS, Quadtree

_CELL_BYTES = 8 * (KEY_WIDTH + 2)
_LEAST_CELLS = 32
_MOST_LEVELS = 32  # of an ℓ0 sample
_MOST_RATES = 7
_RATE_BITS = 2  # Each of a light part's tables samples a quarter as much as the one before.


class _RowStore:
    _store: Any

    def update(self, batch: Batch) -> None:
        for rows, _ in point_rows(batch):
            self._store.add(rows)

    def merge(self, other: Self) -> None:
        self._store.merge(other._store)

    def dump(self) -> Mapping[str, Array]:
        return self._store.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._store.restore(arrays)


class AllPoints(_RowStore):
    """Every distinct point with its count, while they fit."""

    def __init__(self, spec: SketchSpec) -> None:
        self._store = RecoveryTables(KEY_WIDTH, 1, spec.memory, salt(spec.seed, "all points"))

    def read(self) -> Ints | None:
        return self._store.decode()


class UniformPoints(_RowStore):
    """An ℓ0 sample of all the points."""

    def __init__(self, spec: SketchSpec) -> None:
        self.check(spec.memory)
        self._store = L0Sample(KEY_WIDTH, 1, spec.memory, salt(spec.seed, "uniform points"))

    @staticmethod
    def check(memory: float) -> None:
        if memory < _MOST_LEVELS * 4 * _CELL_BYTES:
            raise UserError(
                "--memory is too small for the quadtree's tables; try --memory 64MiB, or in up to 8 "
                "dimensions 512KiB"
            )

    @staticmethod
    def memory_for(points: int, dimension: int) -> float:
        """Enough for a sample of about that many points, of a stream of any length."""
        return _MOST_LEVELS * _CELL_BYTES * (_LEAST_CELLS / 2 + CELLS_PER_ROW * points * rows_for(dimension))

    def read(self) -> Sample:
        return self._store.read()


class LightParts(_RowStore):
    """For each level and hash, the size and an ℓ0 sample of both buckets (Algorithm 2).

    Only bucket 1 has tables of its own. Those of bucket 0 are what is left of one set for all the points.
    """

    def __init__(self, spec: SketchSpec, tree: Quadtree) -> None:
        self.tree = tree
        self._sizes = np.zeros(SPLITS + 1, np.int64)
        memory = spec.memory - self._sizes.nbytes
        self._rates = min(_MOST_RATES, memory // ((SPLITS + 1) * _LEAST_CELLS * _CELL_BYTES))
        # With too little memory for one set of tables, the sizes alone still warn of distant points.
        tables = max(1, (SPLITS + 1) * self._rates)
        memory = memory if self._rates else 4 * _CELL_BYTES
        self._store = RecoveryTables(KEY_WIDTH, 1, memory, salt(spec.seed, "light parts"), tables)

    def update(self, batch: Batch) -> None:
        _count(self._sizes, batch["buckets"], batch["op"])
        if self._rates:
            for rows, owners in point_rows(batch):
                self._store.add(rows, _tables(rows, batch["buckets"][owners], self._rates))

    def merge(self, other: Self) -> None:
        super().merge(other)
        self._sizes += other._sizes

    @property
    def total(self) -> int:
        return int(self._sizes[SPLITS])

    def light_bucket(self, split: int) -> tuple[int, int]:
        """The bucket with fewer points, which cannot hold the heavy cell; and how many it has."""
        ones = int(self._sizes[split])
        zeros = self.total - ones
        return (1, ones) if ones <= zeros else (0, zeros)

    def read(self, split: int, bucket: int) -> Sample:
        found, threshold = [np.empty((0, KEY_WIDTH + 1), np.int64)], 0
        for rate in reversed(range(self._rates)):
            ones, everything = split * self._rates + rate, SPLITS * self._rates + rate
            rows = self._store.decode(ones) if bucket else self._store.decode(everything, without=ones)
            if rows is None:
                break
            found.append(rows)
            threshold = HASH_RANGE >> (_RATE_BITS * rate)
        return Sample(np.concatenate(found), threshold)

    def dump(self) -> Mapping[str, Array]:
        return {**super().dump(), "sizes": self._sizes}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        super().restore(arrays)
        self._sizes = same_shape(arrays["sizes"], self._sizes)


@kernel
def _count(sizes: Ints, buckets: Ints, ops: Array) -> None:
    for row in range(len(buckets)):
        sizes[SPLITS] += ops[row]
        for number in range(buckets.shape[1]):
            word, op, counts = buckets[row, number], ops[row], sizes[number * LEVELS :]
            for level in range(LEVELS):
                counts[level] += op * (word >> level & 1)


@kernel
def _tables(rows: Ints, buckets: Ints, rates: int) -> Ints:
    """For each row, the tables that it goes to, and then −1."""
    tables = np.empty((len(rows), SPLITS + 2), np.int64)
    for row in range(len(rows)):
        rate = 0
        while rate < rates - 1 and not rows[row, 0] >> (HASH_BITS - _RATE_BITS * (rate + 1)):
            rate += 1
        tables[row, 0], count = SPLITS * rates + rate, 1
        for number in range(buckets.shape[1]):
            for level in range(LEVELS):
                tables[row, count] = (number * LEVELS + level) * rates + rate
                count += buckets[row, number] >> level & 1
        tables[row, count] = -1
    return tables
