"""Python objects as raw rows."""

import io
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.formats import read_source
from cutstream.pipeline.readers.objects import frames, networks
from cutstream.pipeline.readers.objects.columns import EDGE_FIELDS, NAME, Table, table_of
from cutstream.pipeline.readers.objects.columns import to_array as to_array
from cutstream.pipeline.readers.objects.rows import from_mapping, from_rows, runs_of
from cutstream.pipeline.readers.raw import RawRows, ReadOptions, is_directed
from cutstream.pipeline.readers.source import Source
from cutstream.pipeline.readers.tables import read_record_batches
from cutstream.pipeline.windows.timed import untimed

_ROWS_AT_ONCE = 1 << 14


def read_data(data: Any, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    """Rows from one table or open file, or from an iterable of those or of single rows."""
    return options.through_steps(_raw_rows(data, events, replace(options, told=set())))


def _raw_rows(data: Any, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    done = 0
    for table in _tables(data, untimed(events), options.columns):
        if not isinstance(table, Table):
            yield from _read_open_file(table, events, options)
            continue
        chosen = options if table.named else _by_position(options, events, table.width)
        if options.own_keys:
            options.own_keys.spelt_out = table.objects
        for rows in read_record_batches(NAME, table.batches, events, chosen, named=table.named, before=done):
            done += rows.count
            yield rows
    if options.own_keys:
        options.own_keys.spelt_out = {}


def _tables(data: Any, events: EventKind, spec: ColumnSpec) -> Iterator[Table | io.IOBase]:
    edges, directed = "u" in events.fields, is_directed(events)
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        yield frames.from_pandas(data, events, spec)
    elif hasattr(data, "iloc") and edges and data.index.nlevels == 2:
        yield frames.from_series(data)
    elif hasattr(data, "collect_schema") and hasattr(data, "collect"):
        pieces = data.collect_batches() if hasattr(data, "collect_batches") else [data.collect()]
        yield from map(frames.from_stream, pieces)
    elif hasattr(data, "__arrow_c_stream__") and not hasattr(data, "iloc"):
        yield frames.from_stream(data)
    elif hasattr(data, "read"):
        yield data
    elif hasattr(data, "is_directed") and hasattr(data, "edges"):
        if not edges:
            raise UserError(f"{NAME}: this topology does not read edges, so it cannot take a graph")
        yield networks.from_graph(data, directed=directed)
    elif networks.is_edge_view(data):
        yield from _tables(iter(networks.view_rows(data, directed=directed)), events, spec)
    elif hasattr(data, "tocoo") and edges:
        yield networks.from_sparse(data, directed=directed)
    elif isinstance(data, Mapping):
        yield from_mapping(data, events, spec)
    elif isinstance(data, np.ndarray):
        yield _from_array(data, events)
    elif isinstance(data, tuple) and data and all(map(_is_column, data)) and edges:
        yield table_of(dict(enumerate(data)), named=False)
    elif isinstance(data, Iterable) and not isinstance(data, str | bytes) and not hasattr(data, "tocoo"):
        for single, items in runs_of(data, events):
            if single:
                while rows := list(itertools.islice(items, _ROWS_AT_ONCE)):
                    yield from_rows(rows, events, spec)
            else:
                yield from (table for item in items for table in _tables(item, events, spec))
    else:
        raise UserError(f"cannot read events from a value of type {type(data).__name__}")


def _read_open_file(file: Any, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    """It is read from where it stands, and left open."""
    name = file.name if isinstance(getattr(file, "name", None), str) and file.name else NAME
    if getattr(file, "closed", False):
        raise UserError(f"{name}: the file is closed")
    decoded = isinstance(file.read(0), str)
    return read_source(Source(name, file), events, replace(options, encoding=None) if decoded else options)


def _by_position(options: ReadOptions, events: EventKind, width: int) -> ReadOptions:
    """In a program a third column is a weight, however much it looks like a time."""
    if options.columns != ColumnSpec() or not isinstance(untimed(events), Edges):
        return options
    if not 2 <= width <= len(EDGE_FIELDS):
        if options.steps:
            return options
        raise UserError(
            f'{NAME}: expected u, v and perhaps w, not {width} columns; columns="u,v,w,_" names them'
        )
    return replace(options, columns=ColumnSpec(listed=EDGE_FIELDS[:width]))


def _is_column(item: object) -> bool:
    """A tuple of tuples is rows, and a tuple of anything else with a length is columns."""
    return hasattr(item, "__len__") and not isinstance(item, str | bytes | tuple | Mapping)


def _from_array(array: Any, events: EventKind) -> Table:
    if array.dtype.names:
        return table_of({name: array[name] for name in array.dtype.names})
    if VECTOR_FIELD in events.fields and array.ndim in (1, 2):
        return table_of({VECTOR_FIELD: array[:, None] if array.ndim == 1 else array})
    if array.ndim != 2:
        raise UserError(f"{NAME}: the array has shape {array.shape}; it must be rows by columns")
    networks.doubt_adjacency(np.asarray(array))
    return table_of(dict(enumerate(np.asarray(array).T)), named=False)
