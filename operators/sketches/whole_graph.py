"""The graph itself, for as long as it fits."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.exact_rows import exact_rows, memory_for
from cutstream.operators.sketches.name_rows import is_name_row, name_rows, spell
from cutstream.operators.sketches.pairs import number_ends
from cutstream.operators.sketches.recovery import RecoveryTables
from cutstream.operators.sketches.row_count import ROWS_PER_USUAL_NAME, RowCount
from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights
from cutstream.pipeline.kernels.hashing import salt

_WIDTH = 3


class WholeGraph:
    """Every distinct edge with its summed weight, and the vertices' names, while they fit.

    Under deletions it sets its whole budget aside at once, unless it is `lazy`, which is another stored form.
    """

    def __init__(self, spec: SketchSpec, *, directed: bool, lazy: bool = False) -> None:
        self.spec, self.directed = spec, directed
        layout = 2, 1, spec.memory, salt(spec.seed, "whole graph cells")
        self._store: Any = (
            RecoveryTables(*layout)
            if spec.deletes and not lazy
            else exact_rows(*layout, deletes=spec.deletes)
        )
        self._count: RowCount | None = RowCount(edges=True, directed=directed)

    @property
    def held(self) -> bool:
        """Whether the graph fits. Without deletions this is cheap, and a no is final."""
        return self._store.decode() is not None if self.spec.deletes else not self._store.overflowed

    def update(self, batch: Batch) -> None:
        if self._count:
            self._count.update(batch)
        if not self.spec.deletes and self._store.overflowed:
            return
        u, v = batch["u"], batch["v"]
        ends = (u, v) if self.directed else (np.minimum(u, v), np.maximum(u, v))
        for rows in (np.stack([*ends, net_weights(batch)], axis=1), *name_rows(batch)):
            self._store.add(rows)

    def merge(self, other: Self) -> None:
        self._store.merge(other._store)
        if self._count and other._count:
            self._count.merge(other._count)
        else:
            self._count = None

    def read(self) -> EdgeList | None:
        """The graph, or None if it does not fit. Without deletions, edges that sum to zero stay."""
        rows = self._store.decode()
        if rows is None:
            return None
        naming = is_name_row(rows)
        edges = rows[~naming] if naming.any() else rows
        return EdgeList(*number_ends(edges), edges[:, 2].copy(), functools.partial(spell, rows=rows[naming]))

    def memory_needed(self, edges: float = 0, names: float = 0) -> float:
        """A budget for this sketch in which the graph fits, and at least a quarter more than it has.

        A sketch that was stored has not counted its rows. It goes by the caller's limits on the distinct
        edges and text names, takes names to be of a usual length, and asks for at least twice what it has.
        """
        rows = self._count.at_most() if self._count else edges + ROWS_PER_USUAL_NAME * names
        least = (1.25 if self._count else 2) * self.spec.memory
        return max(memory_for(rows, _WIDTH, deletes=self.spec.deletes), least)

    def dump(self) -> Mapping[str, Array]:
        return self._store.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._store.restore(arrays)
        self._count = None


def graph_uses_names(sketches: Mapping[str, Any]) -> bool:
    """`Method.uses_names`, where the only sketch that reads names is a `WholeGraph` called graph, if any."""
    graph = sketches.get("graph")
    return graph is not None and (graph.spec.deletes or graph.held)
