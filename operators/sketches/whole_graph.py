"""The graph itself, for as long as it fits."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.name_rows import is_name_row, name_rows, spell
from cutstream.operators.sketches.recovery import CELLS_PER_ROW, RecoveryTables
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights
from cutstream.pipeline.kernels.hashing import salt


class WholeGraph:
    """Every distinct edge with its summed weight, and the vertices' names, while they fit."""

    def __init__(self, spec: SketchSpec, *, directed: bool) -> None:
        self.spec, self.directed = spec, directed
        self._store: Any = (
            RecoveryTables(2, 1, spec.memory, salt(spec.seed, "whole graph cells"))
            if spec.deletes
            else AllOrNothing(2, 1, spec.memory)
        )

    @property
    def bytes_per_edge(self) -> float:
        return self._store.cell_bytes * CELLS_PER_ROW if self.spec.deletes else self._store.row_bytes

    def update(self, batch: Batch) -> None:
        if not self.spec.deletes and self._store.overflowed:
            return
        u, v = batch["u"], batch["v"]
        ends = (u, v) if self.directed else (np.minimum(u, v), np.maximum(u, v))
        for rows in (np.stack([*ends, net_weights(batch)], axis=1), *name_rows(batch)):
            self._store.add(rows)

    def merge(self, other: Self) -> None:
        self._store.merge(other._store)

    def read(self) -> EdgeList | None:
        """The graph, or None if it does not fit. Without deletions, edges that sum to zero stay."""
        rows = self._store.decode()
        if rows is None:
            return None
        naming = is_name_row(rows)
        edges = rows[~naming]
        keys, ends = np.unique(edges[:, :2].T.ravel(), return_inverse=True)
        tails, heads = ends.reshape(2, -1)
        return EdgeList(keys, tails, heads, edges[:, 2].copy(), functools.partial(spell, rows=rows[naming]))

    def dump(self) -> Mapping[str, Array]:
        return self._store.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._store.restore(arrays)


class AllOrNothing:
    """The insert-only counterpart of `RecoveryTables`: all the rows, until there are too many, then none."""

    def __init__(self, key_width: int, value_width: int, memory: int) -> None:
        self._table = KeyedSums(key_width, value_width)
        self.row_bytes = self._table.row_bytes
        self._capacity = memory // self.row_bytes
        self.overflowed = False

    def add(self, rows: Ints) -> None:
        if not self.overflowed:
            self._table.add(rows)
        if self.overflowed or len(self._table) > self._capacity:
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
