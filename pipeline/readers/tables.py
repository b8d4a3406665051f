"""Parquet and Arrow IPC."""

import contextlib
import functools
import io
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.arrow import from_arrow, is_number_list
from cutstream.pipeline.events.binding import Preview
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions, bind_columns
from cutstream.pipeline.readers.source import Source

_BATCH_ROWS = 1 << 16
_BATCH_POINTS = 1 << 12  # A point may take kilobytes.


def read_table_file(source: Source, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    try:
        with contextlib.ExitStack() as files:
            yield from read_record_batches(
                source.name, _record_batches(source, files, _batch_rows(events)), events, options
            )
    except (pa.ArrowException, OSError) as error:
        raise UserError(f"{source.name}: damaged or cut short: {' '.join(str(error).split())}") from error


def read_record_batches(
    name: str,
    batches: Iterable[pa.RecordBatch],
    events: EventKind,
    options: ReadOptions,
    *,
    named: bool = True,
    before: int = 0,
) -> Iterator[RawRows]:
    """Rows from Arrow data, whose column names may mean nothing, and which may follow other rows."""
    bound, done = None, before
    for whole in batches:
        whole.validate(full=True)
        for start in range(0, len(whole), _batch_rows(events)):
            batch = whole.slice(start, _batch_rows(events))
            bound = bound or bind_columns(name, events, _preview(batch, named), options.columns)
            try:
                columns = {
                    field: from_arrow(batch[i], batch.schema[i].name, field) for field, i in bound.items()
                }
            except UserError as error:
                raise UserError(f"{name}: {error}") from error
            yield RawRows(columns, len(batch), Faults(), functools.partial(_locate, name, batch, done))
            done += len(batch)


def _batch_rows(events: EventKind) -> int:
    return _BATCH_POINTS if VECTOR_FIELD in events.fields else _BATCH_ROWS


def _record_batches(source: Source, files: contextlib.ExitStack, rows: int) -> Iterator[pa.RecordBatch]:
    if source.magic.startswith(b"\xff"):
        yield from pa.ipc.open_stream(io.BufferedReader(source))
        return
    file: IO[bytes] = source.file
    if not file.seekable():  # These formats keep their index at the end.
        file = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        file.writelines(source.chunks())
    if source.magic.startswith(b"PAR1"):
        import pyarrow.parquet

        batches = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False).iter_batches(rows)
    else:
        reader = pa.ipc.open_file(file)
        batches = map(reader.get_batch, range(reader.num_record_batches))
    reported = 0
    for batch in batches:
        if file is source.file and file.tell() > reported:
            source.progress(file.tell() - reported)
            reported = file.tell()
        yield batch


def _preview(batch: pa.RecordBatch, named: bool) -> Preview:
    return Preview(
        batch.schema.names if named else None, _cells(batch.slice(0, PREVIEW_ROWS)), batch.num_columns
    )


def _locate(name: str, batch: pa.RecordBatch, before: int, row: int) -> tuple[str, str]:
    return f"{name}, row {before + row + 1}", ",".join(_cells(batch.slice(row, 1))[0])


def _cells(batch: pa.RecordBatch) -> list[list[str]]:
    return [list(row) for row in zip(*map(_shown, batch.columns), strict=True)]


def _shown(array: pa.Array) -> list[str]:
    if is_number_list(array.type):
        return ["" if row is None else str(row) for row in array.to_pylist()]
    try:
        return array.cast(pa.string()).fill_null("").to_pylist()
    except pa.ArrowException:
        return [str(array.type)] * len(array)
