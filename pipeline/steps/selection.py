"""The rows that the steps have left so far, and their way back to events."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Self

import numpy as np
import pyarrow as pa

from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.events.binding import IGNORED, ColumnSpec
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import Decoded, EventKind, Faults, Reject
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.raw import RawRows
from cutstream.pipeline.readers.tables import bind_table, table_columns

_NAME = "after the steps"


@dataclass(frozen=True)
class Selection:
    rows: RawRows
    """As they were read."""
    kept: Ints
    table: pa.RecordBatch
    """The kept rows, with the columns that the last `map` gave them."""
    reasons: Mapping[int, str]
    """The rows to reject. Any other that is not kept is skipped."""

    @classmethod
    def of(cls, rows: RawRows) -> Self:
        """A row that could not be split is rejected, whatever the steps would say of it."""
        good = np.ones(rows.count, np.bool_)
        good[list(rows.faults.reasons)] = False
        return cls(rows, np.arange(rows.count), rows.table, rows.faults.reasons).narrowed(good, Faults())

    def narrowed(self, keep: Bools, faults: Faults) -> Self:
        if keep.all():
            return self
        reasons = {**self.reasons, **{int(self.kept[row]): why for row, why in faults.reasons.items()}}
        return replace(self, kept=self.kept[keep], table=_filtered(self.table, keep), reasons=reasons)

    def place(self, row: int) -> str:
        return self.rows.locate(int(self.kept[row]))[0]

    def finish(self, events: EventKind, spec: ColumnSpec, *, strict: bool) -> RawRows:
        columns = self._columns(events, spec, strict) if len(self.kept) else {}
        if not columns or not strict:
            nothing = np.zeros(len(self.kept), np.int64)
            columns = dict.fromkeys(events.fields, Text(np.empty(0, np.uint8), nothing, nothing)) | columns
        rows = self.rows
        return _SomeRows(columns, rows.count, Faults(), rows.locate, kept=self.kept, reasons=self.reasons)

    def _columns(self, events: EventKind, spec: ColumnSpec, strict: bool) -> dict[str, Column]:
        """A column that no step changed keeps the very text that was read. An added one may take a field."""
        assert self.rows.table is not None
        before, after = self.rows.table.schema.names, self.table.schema.names
        columns = {name: _taken(column, self.kept) for name, column in self.rows.columns.items()}
        own = {name: spec.mapped.get(name, name) for name in events.fields}
        added = {name: title for name, title in own.items() if title in after and title not in before}
        added = {name: title for name, title in added.items() if title != IGNORED}
        present = {name: title for name, title in self.rows.bound.items() if title in after}
        gone = {name for name, title in self.rows.bound.items() if title in before and title not in after}
        if VECTOR_FIELD in added:  # It stands for all the coordinates that had columns of their own.
            gone = {name for name in columns if name.startswith(VECTOR_FIELD)}
            present = {name: title for name, title in present.items() if name not in gone}
        elif strict and (not self.rows.bound or gone - added.keys()):
            chosen = bind_table(_NAME, self.table, events, spec, self.rows.bound)
            return table_columns(_NAME, self.table, chosen)
        changed = {name: title for name, title in present.items() if not self._unchanged(title)}
        kept = {name: column for name, column in columns.items() if name not in gone}
        return kept | table_columns(_NAME, self.table, changed | added)

    def _unchanged(self, title: str) -> bool:
        assert self.rows.table is not None
        if title not in self.rows.table.schema.names:
            return False
        return _viewless(self.table[title]).equals(_viewless(self.rows.table[title]).take(self.kept))


@dataclass(frozen=True)
class _SomeRows(RawRows):
    """`columns` has only the kept rows."""

    kept: Ints = field(kw_only=True)
    reasons: Mapping[int, str] = field(kw_only=True)

    def decode(self, events: EventKind, ids: Ints) -> Decoded:
        decoded = events.decode(self.columns, ids[self.kept], Faults())
        reasons = {**self.reasons, **{int(self.kept[bad.row]): bad.reason for bad in decoded.rejects}}
        rejects = [Reject(row, int(ids[row]), why, *self.locate(row)) for row, why in reasons.items()]
        dropped = np.ones(self.count, np.bool_)
        dropped[self.kept] = dropped[list(self.reasons)] = False
        return replace(
            decoded,
            skipped=np.sort(np.concatenate([decoded.skipped, ids[dropped]])),
            rejects=sorted(rejects, key=attrgetter("row")),
            locate=lambda row_id: self.locate(int(np.searchsorted(ids, row_id))),
        )


def _taken(column: Column, rows: Ints) -> Column:
    return column[rows] if isinstance(column, np.ndarray) else column.take(rows)


def _filtered(table: pa.RecordBatch, keep: Bools) -> pa.RecordBatch:
    mask = pa.array(keep)
    return pa.record_batch(
        [_viewless(column).filter(mask) for column in table.columns], names=table.schema.names
    )


def _viewless(column: pa.Array) -> pa.Array:
    """Polars makes string views, from which Arrow cannot take rows."""
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column
