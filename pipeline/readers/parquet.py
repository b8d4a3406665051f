"""Parquet, of which only the columns that are needed are read."""

import collections
import functools
import os
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.readers import tables
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions, choose_columns
from cutstream.pipeline.readers.source import Source

_ROWS_AT_ONCE = 1 << 13
_BATCHES_KEPT = 32  # Several threads may be asking for rows, out of order.


def read_parquet(source: Source, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    name = source.name
    with tables.damage_named(name), source.seekable() as (file, progress):
        path = file.name if isinstance(file.name, Path) else None
        parquet = _open(path or file)
        if (top := next(parquet.iter_batches(PREVIEW_ROWS), None)) is None:
            return
        top.validate(full=True)
        bound = choose_columns(name, events, tables.preview_of(top), options)
        titles, wanted, whole_rows = top.schema.names, None, None
        # Arrow picks columns by title, and takes a point for a step into a nested one.
        if path and not options.steps and len(set(titles)) == len(titles) and "." not in "".join(titles):
            bound = {field: at for field, at in bound.items() if field != TIME or TIME in events.fields}
            wanted, whole_rows = [titles[at] for at in sorted(set(bound.values()))], _WholeRows(name, path)
            bound = {field: wanted.index(titles[at]) for field, at in bound.items()}
        batches = parquet.iter_batches(
            tables.batch_rows(events), columns=wanted, use_threads=options.workers > 1
        )
        size, total = max(os.fstat(file.fileno()).st_size - len(source.opening), 0), parquet.metadata.num_rows
        done = 0
        for rows in tables.read_record_batches(name, batches, events, options, bound=bound):
            yield replace(rows, locate=functools.partial(whole_rows.locate, done)) if whole_rows else rows
            progress(size * rows.count // max(total, 1))
            done += rows.count


def _open(file: Path | IO[bytes]) -> pq.ParquetFile:
    """Arrow copies less from a file that it has opened itself."""
    native = pa.OSFile(os.fsencode(file)) if isinstance(file, Path) else file
    return pq.ParquetFile(native, buffer_size=1 << 20, pre_buffer=False)


class _WholeRows:
    """Reads a bad row again with all of its columns, so that `--rejects` loses nothing."""

    def __init__(self, name: str, path: Path) -> None:
        self._name, self._path, self._lock = name, path, threading.Lock()
        self._kept: collections.deque[tuple[int, pa.RecordBatch]] = collections.deque(maxlen=_BATCHES_KEPT)
        self._ahead: Iterator[pa.RecordBatch] = iter(())
        self._next_row = self._end_row = 0
        """What is left of the row group that `_ahead` reads."""

    def locate(self, before: int, row: int) -> tuple[str, str]:
        with self._lock, tables.damage_named(self._name):
            start, batch = self._batch_with(before + row)
            return tables.locate_row(self._name, batch, start, before + row - start)

    def _batch_with(self, row: int) -> tuple[int, pa.RecordBatch]:
        for start, batch in reversed(self._kept):
            if start <= row < start + len(batch):
                return start, batch
        if not self._next_row <= row < self._end_row:
            group = int(np.searchsorted(self._group_starts, row, "right")) - 1
            self._next_row, self._end_row = self._group_starts[group : group + 2]
            self._ahead = self._file.iter_batches(_ROWS_AT_ONCE, [group], use_threads=False)
        for batch in self._ahead:
            start, self._next_row = self._next_row, self._next_row + len(batch)
            if row < self._next_row:
                batch.validate(full=True)
                self._kept.append((start, batch))
                return start, batch
        raise OSError("a row group has fewer rows than it says")

    @functools.cached_property
    def _file(self) -> pq.ParquetFile:
        return _open(self._path)

    @functools.cached_property
    def _group_starts(self) -> list[int]:
        groups = map(self._file.metadata.row_group, range(self._file.metadata.num_row_groups))
        return np.cumsum([0, *(group.num_rows for group in groups)]).tolist()
