"""Sums by vertex and key, complete for as many of the first vertices of an order as fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cutstream.operators.sketches.ranked import BottomK
from cutstream.operators.sketches.recovery import CELLS_PER_ROW, RecoveryTables
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt

KEY_BITS = 30
_TABLES = 6


@dataclass(frozen=True)
class HeldRows:
    places: Ints
    keys: Ints
    sums: Ints
    covered: Bools
    """For each place in the order, whether all of its rows are here. No others are."""


class OrderedRows:
    """The sums of as many vertices as fit.

    `select` gives a batch's rows as a place in the order, a key below 2^KEY_BITS, and `width` values.
    `demands` gives roughly the most rows that each place may have. It matters under deletions, where
    stretches of the order have a recovery table each, and later ones are longer, in case they have fewer.
    """

    def __init__(
        self,
        select: Callable[[Batch], tuple[Ints, Ints, Ints]],
        demands: Callable[[], Floats],
        places: int,
        width: int,
        spec: SketchSpec,
    ) -> None:
        self._select, self._places, self._width = select, places, width
        self._tables: Ints | None = None
        self._store: Any = BottomK(1, width, spec.memory)
        if spec.deletes:
            self._store = RecoveryTables(1, width, spec.memory, salt(spec.seed, "ordered rows"), _TABLES)
            ends, room = np.cumsum(demands()), spec.memory / _TABLES / self._store.cell_bytes / CELLS_PER_ROW
            limits = np.geomspace(room, ends.max(initial=room), _TABLES)
            self._tables = np.searchsorted(np.maximum(limits, room * np.arange(1, _TABLES + 1))[:-1], ends)

    def update(self, batch: Batch) -> None:
        places, keys, values = self._select(batch)
        rows = np.column_stack([places << KEY_BITS | keys, values])
        if self._tables is not None:
            self._store.add(rows, self._tables[places])
        elif self._store.threshold < HASH_RANGE:
            self._store.add(rows.compress(rows[:, 0] < self._store.threshold, axis=0))
        else:
            self._store.add(rows)

    def merge(self, other: Self) -> None:
        self._store.merge(other._store)

    def read(self) -> HeldRows:
        if self._tables is None:
            sample = self._store.read()
            rows, covered = sample.rows, np.arange(self._places) < sample.threshold >> KEY_BITS
        else:
            tables = [self._store.decode(table) for table in range(_TABLES)]
            rows = np.concatenate(
                [np.empty((0, 1 + self._width), np.int64), *(t for t in tables if t is not None)]
            )
            covered = np.array([table is not None for table in tables])[self._tables]
        rows = rows[np.append(covered, False)[np.minimum(rows[:, 0] >> KEY_BITS, self._places)]]
        return HeldRows(rows[:, 0] >> KEY_BITS, rows[:, 0] & (1 << KEY_BITS) - 1, rows[:, 1:], covered)

    def dump(self) -> Mapping[str, Array]:
        return self._store.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._store.restore(arrays)
