"""Arrow's record batches, from memory or from an IPC file."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.arrow import NULLS_ARE_NAN, from_arrow, is_number_list, is_uuid, micros
from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, as_text, missing
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions, bind_columns, choose_columns
from cutstream.pipeline.readers.source import Source
from cutstream.pipeline.readers.typed import with_table
from cutstream.pipeline.windows.timed import MICROS

_BATCH_ROWS = 1 << 16
_BATCH_POINTS = 1 << 12  # A point may take kilobytes.


def read_arrow(source: Source, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    with damage_named(source.name):
        yield from read_record_batches(source.name, _ipc_batches(source), events, options)


@contextlib.contextmanager
def damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise UserError(f"{name}: damaged or cut short: {' '.join(str(error).split())}") from error


def read_record_batches(
    name: str,
    batches: Iterable[pa.RecordBatch],
    events: EventKind,
    options: ReadOptions,
    *,
    named: bool = True,
    before: int = 0,
    bound: dict[str, int] | None = None,
) -> Iterator[RawRows]:
    """Rows from Arrow data, whose column names may mean nothing, and which may follow other rows."""
    done, weightless = before, False
    for whole in batches:
        whole.validate(full=True)
        for start in range(0, len(whole), batch_rows(events)):
            batch = whole.slice(start, batch_rows(events))
            if bound is None:
                bound = choose_columns(name, events, preview_of(batch, named), options)
            columns = table_columns(name, batch, bound)
            rows = RawRows(columns, len(batch), Faults(), functools.partial(locate_row, name, batch, done))
            if "w" in bound and batch[bound["w"]].null_count and not weightless:
                for row in np.flatnonzero(missing(columns["w"]))[:1]:
                    weightless, place = True, rows.locate(row)[0]
                    notes.warning("%s: the weight is null; here and further on, that counts as 1", place)
            if options.own_keys:
                options.own_keys.learn(batch, bound)
            if options.steps:
                rows = with_table(rows, batch.columns, batch.schema.names if named else None, bound)
            yield rows
            done += len(batch)


def bind_table(
    name: str, table: pa.RecordBatch, events: EventKind, spec: ColumnSpec, before: Mapping[str, str]
) -> dict[str, str]:
    """Each field's title in a table that a step has made from one whose fields had the titles `before`."""
    titles = table.schema.names
    if spec.listed and before and set(before.values()) <= set(titles):  # The step may have moved them.
        added = set(titles) - set(before.values())
        return {field: field for field in events.fields if field in added} | dict(before)
    bound = bind_columns(name, events, preview_of(table), ReadOptions(spec))
    return {field: titles[column] for field, column in bound.items()}


def table_columns(name: str, table: pa.RecordBatch, bound: Mapping[str, int | str]) -> dict[str, Column]:
    """The raw column of each field, given its place or its title."""
    columns: dict[str, Column] = {}
    for field, at in bound.items():
        array = table[at]
        if field == TIME and pa.types.is_timestamp(array.type) and not array.null_count:
            columns[MICROS] = micros(array)
            continue
        if field == "w" and table.field(at).metadata == NULLS_ARE_NAN:
            array = array.fill_null(float("nan"))
        try:
            columns[field] = from_arrow(array, table.field(at).name, field)
        except UserError as error:
            raise UserError(f"{name}: {error}") from error
    return columns


def batch_rows(events: EventKind) -> int:
    return _BATCH_POINTS if VECTOR_FIELD in events.fields else _BATCH_ROWS


def _ipc_batches(source: Source) -> Iterator[pa.RecordBatch]:
    if source.opening.startswith(b"\xff"):
        yield from pa.ipc.open_stream(source.stream())
        return
    with source.seekable() as (file, progress):  # A file keeps its index at the end.
        reader, reported = pa.ipc.open_file(file), len(source.opening)
        for batch in map(reader.get_batch, range(reader.num_record_batches)):
            if (position := file.tell()) > reported:
                progress(position - reported)
                reported = position
            yield batch


def preview_of(batch: pa.RecordBatch, named: bool = True) -> Preview:
    return Preview(
        batch.schema.names if named else None, _cells(batch.slice(0, PREVIEW_ROWS)), batch.num_columns
    )


def locate_row(name: str, batch: pa.RecordBatch, before: int, row: int) -> tuple[str, str]:
    return f"{name}, row {before + row + 1}", ",".join(_cells(batch.slice(row, 1))[0])


def _cells(batch: pa.RecordBatch) -> list[list[str]]:
    return [list(row) for row in zip(*map(_shown, batch.columns), strict=True)]


def _shown(array: pa.Array) -> list[str]:
    if is_number_list(array.type):
        return ["" if row is None else str(row) for row in array.to_pylist()]
    if is_uuid(array.type):
        return as_text(from_arrow(array, "")).to_list()
    try:
        return array.cast(pa.string()).fill_null("").to_pylist()
    except pa.ArrowException:
        return [str(array.type)] * len(array)
