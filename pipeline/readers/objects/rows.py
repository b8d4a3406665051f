"""Single rows, as tuples or dicts, and mappings that are not plain columns."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.objects.columns import NAME, Table, table_of

_INDEX = "Index"  # the first field in the rows of pandas' `itertuples`


def runs_of(items: Iterable[Any], events: EventKind) -> Iterator[tuple[bool, Iterator[Any]]]:
    """Group items into runs of single rows, and runs of batches.

    `((0, 0), (0, 1))` is an edge between two tuples, unless it follows a longer tuple of rows.
    """
    tuple_names = "u" in events.fields

    def is_row(item: Any) -> bool:
        nonlocal tuple_names
        if not isinstance(item, tuple) or not item or not isinstance(item[0], tuple):
            return _is_plain_row(item)
        tuple_names &= len(item) == 2 or (len(item) in (3, 4) and not isinstance(item[2], tuple))
        return tuple_names or hasattr(item, "_fields")

    return itertools.groupby(items, is_row)


def from_rows(rows: list[Any], events: EventKind, spec: ColumnSpec) -> Table:
    first = rows[0]
    if isinstance(first, Mapping):
        keys = dict.fromkeys(itertools.chain.from_iterable(rows))
        return table_of({key: [row.get(key) for row in rows] for key in keys})
    if any(hasattr(cell, "iloc") for cell in first):
        raise UserError(f"{NAME}: these are the pairs of iterrows() or groupby(); pass the data frame itself")
    titles = list(getattr(first, "_fields", ()))
    if titles[:1] == [_INDEX]:
        if isinstance(first[0], tuple) and not events.is_header(titles):
            raise UserError(f"{NAME}: the ends may be in the rows' index; pass the data frame itself")
        columns = dict(zip(titles[1:], list(zip(*rows, strict=False))[1:], strict=False))
        return table_of(columns, named=not all(title.startswith("_") for title in columns))
    if titles and _goes_by_name(titles, events, spec):
        return table_of(dict(zip(titles, zip(*rows, strict=False), strict=False)))
    if VECTOR_FIELD in events.fields:
        return table_of({VECTOR_FIELD: list(map(list, rows))})
    if any(len(row) == 3 and isinstance(row[2], Mapping) for row in rows[:1] + rows[-1:]):
        return from_rows(list(map(_with_attributes, rows)), events, spec)
    return table_of(dict(enumerate(itertools.zip_longest(*rows))), named=False)


def from_mapping(data: Mapping[Any, Any], events: EventKind, spec: ColumnSpec) -> Table:
    """Columns by title, weights by pair, or what pandas' `to_dict` gives, by column or by index."""
    values = list(data.values())
    pairs = "u" in events.fields and all(isinstance(key, tuple) and len(key) == 2 for key in data)
    if (
        data
        and pairs
        and all(isinstance(value, Mapping) or not hasattr(value, "__len__") for value in values)
    ):
        return from_rows([(*key, value) for key, value in data.items()], events, spec)
    numbered = list(data) == list(range(len(data)))
    titled = all(isinstance(key, str) for key in data)
    if values and all(isinstance(value, Mapping) for value in values):
        inner = list(values[0])
        if all(value.keys() == values[0].keys() for value in values):
            if all(isinstance(key, str) for key in inner) and (events.is_header(inner) or not titled):
                return from_rows(values, events, spec)
            if (titled or numbered) and (numbered or not set(inner) & set(data)):
                columns = {title: [column[key] for key in inner] for title, column in data.items()}
                return table_of(columns, named=titled)
    elif (
        titled
        or numbered
        or spec != ColumnSpec()
        or "u" not in events.fields
        or events.is_header(list(map(str, data)))
    ):
        return table_of(data)
    raise UserError(f"{NAME}: this mapping is not a table; if it lists neighbours, pass networkx.Graph(it)")


def _is_plain_row(item: object) -> bool:
    if isinstance(item, Mapping):
        return any(not hasattr(value, "__len__") or isinstance(value, str) for value in item.values()) or (
            VECTOR_FIELD in item and np.ndim(item[VECTOR_FIELD]) == 1
        )
    if isinstance(item, np.ndarray):
        return item.ndim == 1
    return (
        isinstance(item, tuple | list)
        and len(item) > 0
        and not isinstance(item[0], Mapping | tuple | list)
        and (isinstance(item[0], int | str) or np.ndim(item[0]) == 0)
    )


def _goes_by_name(titles: list[str], events: EventKind, spec: ColumnSpec) -> bool:
    """Named tuples that start with their ends are rows like any others, whatever they call the weight."""
    if spec != ColumnSpec():
        return bool(spec.mapped) or VECTOR_FIELD in events.fields
    in_order = len(titles) <= 3 and events.is_header(titles[:2])
    return "u" in events.fields and events.is_header(titles) and not in_order


def _with_attributes(row: Any) -> dict[Any, Any]:
    """NetworkX's (u, v, {"weight": 3}), in which no weight means 1."""
    u, v, attributes = (*row, None, None)[:3]
    attributes = (
        attributes
        if isinstance(attributes, Mapping)
        else {}
        if attributes is None
        else {"weight": attributes}
    )
    return {"u": u, "v": v, **{key: value for key, value in attributes.items() if key not in ("u", "v")}}
