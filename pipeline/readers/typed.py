"""Every column of some rows as one Arrow record batch, which is what a flow's steps work on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from cutstream.pipeline.base.arrays import Floats
from cutstream.pipeline.events.arrow import to_arrow
from cutstream.pipeline.events.binding import is_number
from cutstream.pipeline.events.columns import Column, missing, numbers
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import NAME_FIELDS, vertex_keys
from cutstream.pipeline.readers.raw import RawRows

_PLUS, _MINUS, _ZERO, _NINE = b"+-09"


def with_table(
    rows: RawRows,
    columns: Sequence[Column | pa.Array],
    header: Sequence[str] | None,
    bound: Mapping[str, int],
) -> RawRows:
    """Add all of the input's columns to its rows. `bound` gives each field's place among them."""
    fields = {column: field for field, column in bound.items()}
    titles: list[str] = []
    for index in range(len(columns)):
        title = fields.get(index) if header is None else header[index]
        titles.append(title if title and title not in titles else f"column_{index + 1}")
    arrays = [
        column if isinstance(column, pa.Array) else typed(column, names=fields.get(index) in NAME_FIELDS)
        for index, column in enumerate(columns)
    ]
    table = pa.RecordBatch.from_arrays(arrays, titles)
    return replace(rows, table=table, bound={field: titles[column] for field, column in bound.items()})


def typed(column: Column, *, names: bool = False) -> pa.Array:
    """Text becomes int64 or float64 where that loses nothing, and an empty value becomes null.

    `names` says that the values are compared as text, so that 1.10 is not 1.1.
    """
    if not isinstance(column, Text):
        return to_arrow(column)
    empty = missing(column)
    if empty.all():
        return pa.nulls(len(column))
    values = _exact_numbers(column.take(~empty))
    if values is None or (names and vertex_keys(column)[1] is not None):
        _, offsets, data = to_arrow(column).buffers()
        present = pa.py_buffer(np.packbits(~empty, bitorder="little"))
        return pa.StringArray.from_buffers(len(column), offsets, data, present)
    whole = names or not np.isin(column.pack(), list(b".,eE")).any()
    filled = np.zeros(len(column), np.int64 if whole else np.float64)
    filled[~empty] = values
    return pa.array(filled, mask=empty)


def _exact_numbers(text: Text) -> Floats | None:
    """The values, unless one is no number, is padded like 007, or has more digits than a float holds."""
    if not is_number(text[0]):
        return None
    values = numbers(text)
    first = text.starts + np.isin(text.data[text.starts], (_PLUS, _MINUS))
    padded = (first + 1 < text.ends) & (text.data[np.minimum(first, text.ends - 1)] == _ZERO)
    second = text.data[first[padded] + 1]
    if not np.isfinite(values).all() or ((second >= _ZERO) & (second <= _NINE)).any():
        return None
    huge = text.take(np.abs(values) >= 2**53)
    return values if all("e" in huge[row].lower() for row in range(len(huge))) else None
