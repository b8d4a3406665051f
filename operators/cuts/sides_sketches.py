"""What method `sides` holds: a few sums for every vertex, with its name if there is room, and some edges."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from cutstream.operators.sketches.edge_sample import EdgeSample, pair_coins
from cutstream.operators.sketches.exact_rows import AllOrNothing, exact_rows
from cutstream.operators.sketches.name_rows import name_rows, spell
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY
from cutstream.pipeline.kernels.hashing import salt

VertexRows = Callable[[Batch], Sequence[Ints]]
"""Makes rows (key; sums) from events."""

SUMS_SHARE_UNDER_DELETES = 0.7


class NamedSums:
    """Some sums for every vertex, and the names if they fit too.

    The names have whatever the sums leave. Under deletions that is not known, and each has a fixed share.
    """

    def __init__(self, rows: VertexRows, width: int, spec: SketchSpec) -> None:
        self.spec, self.width, self._rows = spec, width, rows
        for_sums = int(SUMS_SHARE_UNDER_DELETES * spec.memory) if spec.deletes else spec.memory
        for_names = spec.memory - for_sums if spec.deletes else spec.memory
        cells = salt(spec.seed, "named sums cells")
        self._stores: dict[str, Any] = {
            "sums": exact_rows(1, width - 1, for_sums, cells, deletes=spec.deletes),
            "names": exact_rows(2, 1, for_names, cells, deletes=spec.deletes),
        }

    def update(self, batch: Batch) -> None:
        sums, names = self._stores.values()
        for rows in self._rows(batch):
            sums.add(rows)
        if self.spec.deletes or not names.overflowed:
            for rows in name_rows(batch):
                names.add(rows)
        self._make_room()

    def merge(self, other: Self) -> None:
        for name, store in self._stores.items():
            store.merge(other._stores[name])
        self._make_room()

    def read(self) -> Ints | None:
        """The rows in order of key, or None if they do not fit."""
        return self._stores["sums"].decode()

    def names(self, keys: Ints) -> Callable[[], list[str]] | None:
        """As `Solution` takes them."""
        rows = self._stores["names"].decode()
        if rows is None or keys.max(initial=0) < FIRST_TEXT_KEY:
            return None
        return functools.partial(spell, keys, rows)

    def dump(self) -> Mapping[str, Array]:
        return {
            f"{part} {name}": array
            for part, store in self._stores.items()
            for name, array in store.dump().items()
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for part, store in self._stores.items():
            store.restore({name: arrays[f"{part} {name}"] for name in store.dump()})

    def _make_room(self) -> None:
        sums, names = self._stores.values()
        if isinstance(names, AllOrNothing) and (sums.overflowed or sums.size + names.size > self.spec.memory):
            names.overflow()


class PlainSample(EdgeSample):
    """Some edges.

    Rows are (rank, tail, head, 1 if the weight is positive; absolute weight, events).
    """

    key_width, value_width = 4, 2

    def __init__(self, purpose: str, directed: bool, spec: SketchSpec) -> None:
        super().__init__(spec)
        self._salt, self._directed = salt(spec.seed, purpose), directed

    def coins(self, batch: Batch) -> Ints:
        return pair_coins(batch["u"], batch["v"], batch.ids, self._salt, self.by_weight, self._directed)

    def words(self, batch: Batch, events: Ints) -> Sequence[Array]:
        u, v = batch["u"][events], batch["v"][events]
        ends = (u, v) if self._directed else (np.minimum(u, v), np.maximum(u, v))
        return *ends, batch["w"][events] > 0, *self.weight_words(batch, events)
