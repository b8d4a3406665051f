"""Python's own tables, arrays and graphs, as raw rows. Their libraries are recognised, never imported."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.raw import RawRows, ReadOptions
from cutstream.pipeline.readers.tables import read_record_batches
from cutstream.pipeline.windows.timed import untimed

_NAME = "the data"
_ROWS_AT_ONCE = 1 << 14
_EDGE_FIELDS = ("u", "v", "w")


def read_data(data: Any, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    """Rows from one table, or from an iterable of tables or of single rows."""
    return options.through_steps(_raw_rows(data, events, options))


def _raw_rows(data: Any, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    done = 0
    for table, named in _tables(data, untimed(events)):
        chosen = options if named else _by_position(options, events, len(table.schema))
        batches = table.to_batches() if isinstance(table, pa.Table) else table
        for rows in read_record_batches(_NAME, batches, events, chosen, named=named, before=done):
            done += rows.count
            yield rows


def _tables(data: Any, events: EventKind) -> Iterator[tuple[Any, bool]]:
    """Arrow tables or readers, each with whether its columns have names."""
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        named = not all(isinstance(title, int) for title in data.columns)
        yield _table({str(title): column for title, column in data.items()}), named
    elif hasattr(data, "__arrow_c_stream__") and not hasattr(data, "iloc"):
        yield pa.RecordBatchReader.from_stream(data), True
    elif hasattr(data, "is_directed") and hasattr(data, "edges"):
        yield _from_graph(data, _edges(events, "a graph")), True
    elif hasattr(data, "tocoo") and isinstance(events, Edges):
        yield _from_sparse(data, events), True
    elif isinstance(data, Mapping):
        yield _table(data), True
    elif isinstance(data, np.ndarray):
        yield _from_array(data, events)
    elif isinstance(data, tuple) and data and all(map(_is_column, data)) and isinstance(events, Edges):
        yield _table(dict(enumerate(data))), False
    elif isinstance(data, Iterable) and not isinstance(data, str | bytes) and not hasattr(data, "tocoo"):
        for single, items in itertools.groupby(data, _is_row):
            if single:
                while rows := list(itertools.islice(items, _ROWS_AT_ONCE)):
                    yield _from_rows(rows, events)
            else:
                yield from (table for item in items for table in _tables(item, events))
    else:
        raise UserError(f"cannot read events from a value of type {type(data).__name__}")


def _by_position(options: ReadOptions, events: EventKind, width: int) -> ReadOptions:
    """In a program a third column is a weight, however much it looks like a time."""
    if options.columns != ColumnSpec() or not isinstance(untimed(events), Edges):
        return options
    if not 2 <= width <= len(_EDGE_FIELDS):
        if options.steps:
            return options
        raise UserError(
            f'{_NAME}: expected u, v and perhaps w, not {width} columns; columns="u,v,w,_" names them'
        )
    return replace(options, columns=ColumnSpec(listed=_EDGE_FIELDS[:width]))


def _is_column(item: object) -> bool:
    """A tuple of tuples is rows, and a tuple of anything else with a length is columns."""
    return hasattr(item, "__len__") and not isinstance(item, str | bytes | tuple | Mapping)


def _is_row(item: object) -> bool:
    if isinstance(item, Mapping):
        return any(not hasattr(value, "__len__") or isinstance(value, str) for value in item.values()) or (
            VECTOR_FIELD in item and np.ndim(item[VECTOR_FIELD]) == 1
        )
    if isinstance(item, np.ndarray):
        return item.ndim == 1
    return (
        isinstance(item, tuple | list)
        and len(item) > 0
        and np.ndim(item[0]) == 0
        and not isinstance(item[0], Mapping)
    )


def _from_rows(rows: list[Any], events: EventKind) -> tuple[pa.Table, bool]:
    if isinstance(rows[0], Mapping):
        keys = dict.fromkeys(itertools.chain.from_iterable(rows))
        return _table({key: [row.get(key) for row in rows] for key in keys}), True
    if VECTOR_FIELD in events.fields:
        return _table({VECTOR_FIELD: list(map(list, rows))}), True
    return _table(dict(enumerate(itertools.zip_longest(*rows)))), False


def _from_array(array: Any, events: EventKind) -> tuple[pa.Table, bool]:
    if array.dtype.names:
        return _table({name: array[name] for name in array.dtype.names}), True
    if VECTOR_FIELD in events.fields and array.ndim in (1, 2):
        return _table({VECTOR_FIELD: array[:, None] if array.ndim == 1 else array}), True
    if array.ndim != 2:
        raise UserError(f"{_NAME}: the array has shape {array.shape}; it must be rows by columns")
    return _table(dict(enumerate(np.asarray(array).T))), False


def _from_graph(graph: Any, events: Edges) -> pa.Table:
    """An undirected edge runs both ways where direction matters."""
    rows = list(graph.edges(data="weight", default=1))
    if events.directed and not graph.is_directed():
        rows += [(v, u, weight) for u, v, weight in rows]
    return _table(dict(zip(_EDGE_FIELDS, zip(*rows, strict=True) if rows else ([], [], []), strict=True)))


def _from_sparse(matrix: Any, events: Edges) -> pa.Table:
    """Where direction does not matter, a symmetric matrix lists each edge twice, and it counts once."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise UserError(f"{_NAME}: an adjacency matrix must be square, not {matrix.shape}")
    entries = matrix.tocoo()
    doubled = not events.directed and not (entries != entries.T).nnz
    wanted = entries.row <= entries.col if doubled else slice(None)
    weights = entries.data[wanted].astype(np.float64)
    return _table({"u": entries.row[wanted], "v": entries.col[wanted], "w": weights})


def _edges(events: EventKind, what: str) -> Edges:
    if not isinstance(events, Edges):
        raise UserError(f"{_NAME}: this topology does not read edges, so it cannot take {what}")
    return events


def _table(columns: Mapping[Any, Any]) -> pa.Table:
    for name, values in columns.items():
        if not hasattr(values, "__len__") or isinstance(values, str):
            raise UserError(f"{_NAME}: column {name!r} must be a sequence; put single events in a list")
    arrays = {str(name): to_array(values) for name, values in columns.items()}
    if len(lengths := sorted(set(map(len, arrays.values())))) > 1:
        raise UserError(f"{_NAME}: the columns differ in length, from {lengths[0]} to {lengths[-1]}")
    return pa.table(arrays)


def to_array(values: Sequence[Any]) -> pa.Array:
    """Values that Arrow has no one type for, such as mixed names or NetworkX's tuples, become text."""
    if isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "fiu" and values.shape[1]:
        return pa.FixedSizeListArray.from_arrays(np.asarray(values).ravel(), values.shape[1])
    try:
        array = pa.array(values)
        if not pa.types.is_nested(array.type) or not isinstance(next(iter(values)), tuple):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array([None if _is_missing(value) else _spelt(value) for value in values], pa.string())


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and value != value) or type(value).__name__ == "NAType"


def _spelt(value: object) -> str:
    return str(value.tolist() if isinstance(value, np.ndarray) else value)
