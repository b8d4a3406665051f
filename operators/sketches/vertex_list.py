"""The vertices of a stream: all of them by name, or roughly how many."""

import functools
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from cutstream.operators.advice import SURE_Z
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.counter_table import CounterTable
from cutstream.operators.sketches.exact_rows import AllOrNothing
from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.name_rows import is_name_row, name_rows, spell
from cutstream.operators.sketches.pairs import pair_ranks, pair_rows
from cutstream.operators.sketches.recovery import RecoveryTables
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt

_LEVELS = 28
_MOST_CELLS = 256


class VertexList:
    """Every vertex that has an edge, with its name, while they fit."""

    def __init__(self, spec: SketchSpec) -> None:
        cells = salt(spec.seed, "vertex list cells")
        self._store: Any = (
            RecoveryTables(2, 1, spec.memory, cells) if spec.deletes else AllOrNothing(2, 1, spec.memory)
        )

    def update(self, batch: Batch) -> None:
        # A batch mentions each vertex many times, and adding those up first is the cheaper way.
        summed, degrees = KeyedSums(2, 1), np.abs(batch["w"]) * batch["op"]
        for end in ("u", "v"):
            summed.add(np.stack([batch[end], batch[end], degrees], axis=1))
        for rows in name_rows(batch):
            summed.add(rows)
        self._store.add(summed.rows)

    def merge(self, other: Self) -> None:
        self._store.merge(other._store)

    def read(self) -> EdgeList | None:
        """The vertices as a graph without edges, or None if they do not fit."""
        rows = self._store.decode()
        if rows is None:
            return None
        naming, none = is_name_row(rows), np.empty(0, np.int64)
        return EdgeList(rows[~naming, 0], none, none, none, functools.partial(spell, rows=rows[naming]))

    def dump(self) -> Mapping[str, Array]:
        return self._store.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._store.restore(arrays)


class VertexCount(CounterTable):
    """Roughly how many vertices there are, so that a method that overflows can say what it needs."""

    def __init__(self, spec: SketchSpec) -> None:
        self._salt = salt(spec.seed, "vertex count")
        self.counters = np.zeros((_LEVELS, min(_MOST_CELLS, spec.memory // (8 * _LEVELS))), np.int64)

    def update(self, batch: Batch) -> None:
        if self.counters.size:
            for end in ("u", "v"):
                _count(self.counters, self._salt, batch[end], batch["w"], batch["op"])

    def estimate(self) -> float:
        """By linear counting, over the levels that are far from full. With no room to count, it is 0."""
        cells, filled = self.counters.shape[1], np.count_nonzero(self.counters, axis=1)
        first = int(np.flatnonzero(filled > 0.8 * cells).max(initial=-1)) + 1
        return 2.0**first * sum(-cells * math.log1p(-count / cells) for count in filled[first:] if count)

    def at_most(self) -> float:
        """The estimate, with a margin for its error."""
        return self.estimate() * math.exp(0.7 * SURE_Z / math.sqrt(max(self.counters.shape[1], 1)))


class PairCount(VertexCount):
    """Roughly how many distinct pairs there are, so that a method that overflows can say what it needs."""

    def update(self, batch: Batch) -> None:
        if self.counters.size:
            _count(self.counters, self._salt, pair_ranks(0, pair_rows(batch)), batch["w"], batch["op"])


@kernel
def halvings(bits: int, levels: int) -> int:
    """Level 0 for half of all hashes, 1 for a quarter, and so on; the last level takes the rest."""
    level = 0
    while level < levels - 1 and bits >> level & 1:
        level += 1
    return level


@kernel
def _count(cells: Ints, salt: int, keys: Ints, weights: Ints, ops: Array) -> None:
    for i in range(len(keys)):
        bits = mix(salt, keys[i])
        cell = (bits >> 32 & 0xFFFFFFFF) * cells.shape[1] >> 32
        cells[halvings(bits, len(cells)), cell] += abs(weights[i]) * ops[i]
