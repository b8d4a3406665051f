"""Raw fields as the readers deliver them, and how they are read as numbers."""

import contextlib
import re
from dataclasses import replace

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bools, Bytes, Floats, Ints
from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.lookahead import fetch_later_cell

Column = Text | Vectors | Array
"""Text, arrays, or int64 or float64 values of which none is missing."""

_POWERS_OF_TEN = 10.0 ** np.arange(23)  # all exact as float64
_MINUS, _PLUS, _POINT, _COMMA, _ZERO = b"-+.,0"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def cell(column: Column, row: int) -> str:
    """One value as text, for a message."""
    return column[row] if isinstance(column, Text) else str(column[row])


def as_text(column: Column) -> Text:
    """Numbers as Python writes them, with NaN as a missing value."""
    if isinstance(column, Text):
        return column
    if isinstance(column, Vectors):
        return Text.of(str(column[row].tolist()) for row in range(len(column)))
    text = Text.of(map(str, column.tolist()))
    return replace(text, ends=np.where(np.isnan(column), text.starts, text.ends))


def missing(column: Column) -> Bools:
    return column.starts == column.ends if isinstance(column, Text) else np.zeros(len(column), np.bool_)


def numbers(column: Column) -> Floats:
    """Each value as the nearest float64, or NaN where it is missing or is no number."""
    if isinstance(column, np.ndarray):
        return column.astype(np.float64)
    column = as_text(column)
    point = _COMMA if column.decimal_comma else _POINT
    values = _short_numbers(column.data, column.starts, column.ends, point)
    rest = np.flatnonzero(np.isnan(values) & ~missing(column))
    if len(rest):
        values[rest] = _any_numbers(column.take(rest))
    return values


def why_no_number(text: str) -> str:
    """Finish a message about a value that `numbers` could not read as a finite number."""
    if re.fullmatch(r"[+-]?\d[\d.,' ]*", text):
        marks = "decimals take a point, or a comma under --decimal-comma, and thousands take no mark"
        return f"{quoted(text)} is not a plain number ({marks})"
    return f"{quoted(text)} is not a finite number"


@kernel
def _short_numbers(data: Bytes, starts: Ints, ends: Ints, point: int) -> Floats:
    """Read plain decimals of up to 15 digits, for which one division is correctly rounded."""
    values = np.empty(len(starts))
    for row in range(len(starts)):
        fetch_later_cell(data, starts, ends, row)
        start, end = starts[row], ends[row]
        signed = start < end and (data[start] == _MINUS or data[start] == _PLUS)
        mantissa, digits, point_at = 0, 0, -1
        for i in range(start + signed, end):
            byte = data[np.uint64(i)]
            if _ZERO <= byte <= _ZERO + 9:
                mantissa = mantissa * 10 + (byte - _ZERO)
                digits += 1
            elif byte == point and point_at < 0:
                point_at = digits
            else:
                digits = 0
                break
        if 0 < digits <= 15:
            value = mantissa / _POWERS_OF_TEN[digits - point_at if point_at >= 0 else 0]
            values[row] = -value if data[start] == _MINUS else value
        else:
            values[row] = np.nan
    return values


def _any_numbers(text: Text) -> Floats:
    import pyarrow as pa
    import pyarrow.compute as pc

    strings = text.to_arrow()
    if text.decimal_comma:
        # Beside decimal commas a point may be grouping thousands, so it is spoilt rather than guessed at.
        strings = pc.replace_substring(pc.replace_substring(strings, ".", "?"), ",", ".")
    with contextlib.suppress(pa.ArrowInvalid):  # As a rule they are all numbers, only long ones.
        values = strings.cast(pa.float64()).to_numpy()
        if np.isfinite(values).all():
            return values
    valid = pc.if_else(pc.match_substring_regex(strings, _NUMBER), strings, "nan")
    return valid.cast(pa.float64()).to_numpy()
