"""How large a graph is, at most, so that a method that overflows can say what it needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from cutstream.operators.advice import SURE_Z, try_memory
from cutstream.operators.confidence import at_most
from cutstream.operators.sketches.ranked import Sample
from cutstream.operators.sketches.row_count import ROWS_PER_USUAL_NAME, RowCount
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY

_FINE_BYTES = 28 << 10  # A count in less than this is too rough to go by.
_UNCOUNTED_VERTICES = 100_000  # for a stored state whose budget had no room for a count at all


@dataclass(frozen=True)
class GraphSize:
    """Limits that all but never fail."""

    vertices: float
    name_rows: float
    rows: float
    """Of the whole graph: its distinct pairs and its names. Infinite if unknown."""

    @property
    def listed(self) -> float:
        """The rows of a list of the vertices, with their names."""
        return self.vertices + self.name_rows


class Census(VertexCount):
    """Roughly how many vertices there are, so that a method that overflows can say what it needs.

    Only the `VertexCount` is stored. The closer counts live in the process that saw the events, and affect
    nothing but the words of a refusal.
    """

    def __init__(self, spec: SketchSpec) -> None:
        super().__init__(spec)
        self._fine = VertexCount(replace(spec, memory=_FINE_BYTES if spec.memory < _FINE_BYTES else 0))
        self._names, self._rows = RowCount(edges=False), RowCount(edges=True)
        self._saw_all = True

    def update(self, batch: Batch) -> None:
        super().update(batch)
        if self._saw_all:
            for count in (self._fine, self._names, self._rows):
                count.update(batch)

    def merge(self, other: Self) -> None:
        super().merge(other)
        self._saw_all &= other._saw_all
        if self._saw_all:
            self._fine.merge(other._fine)
            self._names.merge(other._names)
            self._rows.merge(other._rows)

    def restore(self, arrays: Mapping[str, Array]) -> None:
        super().restore(arrays)
        self._saw_all = False

    def size(self, pairs: Sample | None = None) -> GraphSize:
        """A stored state goes by a `PairSample`, if it has one, and takes names to be of a usual length."""
        if self._saw_all:
            vertices = (self._fine if self._fine.counters.size else self).at_most()
            return GraphSize(vertices, self._names.at_most(), self._rows.at_most())
        edges = (
            at_most(len(pairs.rows) / pairs.rate, 1 / pairs.rate, SURE_Z)
            if pairs and pairs.rate
            else math.inf
        )
        vertices = min(self.at_most() if self.counters.size else _UNCOUNTED_VERTICES, 2 * edges)
        numbered = pairs is not None and len(pairs.rows) > 0 and pairs.rows[:, 2].max() < FIRST_TEXT_KEY
        names = 0 if numbered else ROWS_PER_USUAL_NAME * vertices
        return GraphSize(vertices, names, edges + names)


def too_large(settings: Settings, needed: float, what: str = "needs memory for each vertex") -> UserError:
    """The refusal of a method that needs `needed` bytes for all of its sketches together."""
    return UserError(
        f"{settings.topology} --method {settings.method} {what}, and this graph with its names does not fit "
        f"in {format_size(settings.memory)}; {try_memory(settings, max(needed, 1.5 * settings.memory))}"
    )
