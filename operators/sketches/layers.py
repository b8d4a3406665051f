"""A store that is the whole graph until that overflows, and then the graph's first few layers."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.name_rows import name_rows, spell
from cutstream.operators.sketches.pairs import number_ends, pair_rows
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch

ALL_LAYERS = 1 << 30


class LayeredEdges(ABC):
    """Keeps as many whole layers of edges as fit beside the vertices' names. For insertions.

    A subclass numbers the layers so that more edges can only push an edge deeper, can only make the first k
    layers larger, and leave those as they are if they land below them. An edge that is dropped then never
    returns: what is kept has its full weight, and does not depend on order.
    """

    def __init__(self, spec: SketchSpec, layers: int = ALL_LAYERS) -> None:
        self.layers = layers
        """ALL_LAYERS while nothing has been dropped, and 0 once not even one fits. Current after `read`."""
        self._edges, self._names = KeyedSums(2, 1), KeyedSums(2, 1)
        self._capacity = spec.memory // self._edges.row_bytes
        self._settled = True

    @property
    def held(self) -> bool:
        """Whether every edge fits. It is cheap, and a no is final."""
        return self.layers == ALL_LAYERS and len(self._edges) + len(self._names) <= self._capacity

    @abstractmethod
    def depths(self, rows: Ints) -> Ints:
        """Each edge's layer, from 0. Any number from `self.layers` up may stand for a deeper one."""

    def admit(self, rows: Ints) -> Ints:
        """A shortcut: the rows, without some that are sure to be too deep."""
        return rows

    def trimmed(self, rows: Ints, depths: Ints) -> None:  # noqa: B027
        """Told what a trim has kept, so as to prepare `admit`."""

    def update(self, batch: Batch) -> None:
        if self.layers:
            self._add(self.admit(pair_rows(batch)), name_rows(batch))

    def merge(self, other: Self) -> None:
        self.layers = min(self.layers, other.layers)
        self._add(other._edges.rows, [other._names.rows])

    def read(self) -> EdgeList | None:
        """The edges that are kept, or None if not even one layer fits. They touch every vertex."""
        self._trim()
        if not self.layers:
            return None
        rows = self._edges.sorted()
        names = functools.partial(spell, rows=self._names.sorted())
        return EdgeList(*number_ends(rows), rows[:, 2].copy(), names)

    def dump(self) -> Mapping[str, Array]:
        self._trim()
        return {"edges": self._edges.sorted(), "names": self._names.sorted(), "layers": np.array(self.layers)}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._edges.restore(arrays["edges"], self._capacity)
        self._names.restore(arrays["names"], self._capacity)
        rows = self._edges.rows
        if not 0 <= int(arrays["layers"]) <= self.layers or (rows[:, 0] >= rows[:, 1]).any():
            raise ValueError("its layers are malformed")
        self.layers = int(arrays["layers"])

    def _add(self, edges: Ints, names: list[Ints]) -> None:
        self._settled = False
        self._edges.add(edges)
        for rows in names:
            self._names.add(rows)
        # Trimming sorts the table, so it waits until there is plenty to trim.
        if len(self._edges) + len(self._names) > 1.5 * self._capacity:
            self._trim()

    def _trim(self) -> None:
        room = self._capacity - len(self._names)
        if self._settled or (self.layers == ALL_LAYERS and len(self._edges) <= room):
            return
        self._settled = True
        if self.layers and room >= 0:
            depths = self.depths(self._edges.rows)
            if len(depths) > room:
                self.layers = min(self.layers, int(np.partition(depths, room)[room]))
            kept = depths < self.layers
            self._edges.keep(kept)
            self.trimmed(self._edges.rows, depths[kept])
        if not self.layers or room < 0:
            self.layers = 0
            self._edges.clear()
            self._names.clear()
