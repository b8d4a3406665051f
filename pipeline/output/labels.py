"""Solutions as tables of `vertex,label` and whatever else is known of each vertex."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from cutstream.pipeline.core.result import Solution
from cutstream.pipeline.core.topology import Labeller
from cutstream.pipeline.events.arrow import to_arrow
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import Decoded
from cutstream.pipeline.events.labels import NEXT_LABEL
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY

_ROWS_AT_ONCE = 1 << 18


def vertex_labels(solution: Solution) -> Iterator[pa.RecordBatch]:
    """`vertex` is a column of integers if every name is one."""
    keys = solution.keys
    numbered = keys is not None and (keys < FIRST_TEXT_KEY).all()
    names = keys if keys is not None and numbered else solution.vertex_names()
    columns = {"vertex": names, "label": solution.labels.astype(np.int64), **solution.columns()}
    if solution.next_label is not None:
        columns[NEXT_LABEL] = np.full(len(solution.labels), solution.next_label)
    return in_batches(columns)


def point_labels(labeller: Labeller | None, rows: Iterable[Decoded]) -> Iterator[pa.RecordBatch]:
    """`vertex` counts the input's rows from 0, the unused ones too. Without points there is no rule."""
    yield from in_batches(dict.fromkeys(("vertex", "label"), np.empty(0, np.int64)))
    before = 0
    for decoded in rows:
        batch = decoded.batch
        unused = np.sort(np.append(decoded.skipped, np.array([bad.id for bad in decoded.rejects], np.int64)))
        if labeller and len(batch):
            vertices = before + np.arange(len(batch)) + np.searchsorted(unused, batch.ids)
            labels = labeller(points_of(batch).matrix(labeller.dimension))
            yield pa.record_batch({"vertex": vertices, "label": labels.astype(np.int64)})
        before += len(batch) + len(unused)


def in_batches(columns: Mapping[str, Column]) -> Iterator[pa.RecordBatch]:
    """At least one, so that even an empty table has its titles."""
    for start in range(0, max(*map(len, columns.values()), 1), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        parts = (
            column[rows] if isinstance(column, np.ndarray) else column.take(rows)
            for column in columns.values()
        )
        yield pa.record_batch(list(map(to_arrow, parts)), names=list(columns))
