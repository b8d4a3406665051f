"""Vertex names, and the integer keys that stand for them.

A name that is a plain decimal integer below 10^18 is its own key. Any other name gets a 60-bit hash, placed
above those. All keys are below the prime 2^61 − 1, which linear sketches rely on.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bytes, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.columns import Column, as_text
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import inlined_kernel, kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, hash_bytes
from cutstream.pipeline.kernels.intrinsics import load_word
from cutstream.pipeline.kernels.lookahead import fetch_later_cell

FIRST_TEXT_KEY = 10**18
KEY_LIMIT = FIRST_TEXT_KEY + HASH_RANGE
NO_KEY = -1
MAX_NAME_BYTES = 1 << 15
NAME_FIELDS = ("u", "v", "vertex")
KEY_SUFFIX = ".key"
"""Ends the title of a column that gives a field's keys, because some of its names have been dropped."""

_POINT, _ZERO, _E, _PLUS = b".0e+"
_ZERO_ZERO, _POINT_ZERO = (int.from_bytes(ending, "little") for ending in (b"00", b".0"))
_MOST_DIGITS = 18


def decode_vertices(field: str, column: Column, faults: Faults) -> tuple[Ints, Text | None]:
    """`vertex_keys`, with a fault for each name that is missing or too long."""
    keys, names = vertex_keys(column)
    faults.add(keys == NO_KEY, lambda _: f"{field} is missing")
    if names is not None:
        faults.add(names.lengths > MAX_NAME_BYTES, lambda _: f"{field} is over {MAX_NAME_BYTES} bytes long")
    return keys, names


def encode_field(field: str, keys: Ints, names: Text | None) -> dict[str, Column]:
    """The names, and the keys too if any name is missing."""
    if names is None:
        return {field + KEY_SUFFIX if keys.max(initial=0) >= FIRST_TEXT_KEY else field: keys}
    return {field: names} if (names.ends > names.starts).all() else {field: names, field + KEY_SUFFIX: keys}


def decode_field(field: str, columns: Mapping[str, Column], faults: Faults) -> tuple[Ints, Text | None]:
    """The inverse of `encode_field`."""
    keys, names = columns.get(field + KEY_SUFFIX), columns.get(field)
    if keys is None:
        if names is None:
            raise UserError(f"there is no column {field}")
        return decode_vertices(field, names, faults)
    if not (
        isinstance(keys, np.ndarray)
        and keys.dtype == np.int64
        and keys.view(np.uint64).max(initial=0) < KEY_LIMIT
    ):
        raise UserError(f"column {field}{KEY_SUFFIX} holds something other than keys")
    return keys, names if isinstance(names, Text) else None


def names_of(keys: Ints, names: Text | None) -> Text:
    """Every vertex's name, which is empty where it has been dropped."""
    if names is not None:
        return names
    dropped = keys >= FIRST_TEXT_KEY
    text = as_text(np.where(dropped, 0, keys))
    return replace(text, ends=np.where(dropped, text.starts, text.ends))


def vertex_keys(column: Column) -> tuple[Ints, Text | None]:
    """Each name's key, NO_KEY where it is missing; and the names, if the keys do not already spell them."""
    if not isinstance(column, Text):
        if isinstance(column, np.ndarray) and _are_own_keys(column):
            return column.astype(np.int64, copy=False), None
        column = as_text(column)
    keys = _keys(column.data, column.starts, column.ends)
    return keys, column if len(keys) and keys.max() >= FIRST_TEXT_KEY else None


def refuse_rounded_names(values: Array, title: str) -> None:
    """Beyond its precision a float stands for several ids, and nothing can tell which was meant."""
    bits = np.finfo(values.dtype).nmant + 1
    for value in values[np.isfinite(values) & (np.abs(values) > 2.0**bits)][:1]:
        raise UserError(
            f"column {title} has ids like {value:.0f} as {values.dtype}, which beyond 2**{bits} merges "
            "different ones; keep ids as integers or text"
        )


def _are_own_keys(values: Array) -> bool:
    if values.dtype == np.int64:
        return bool(values.view(np.uint64).max(initial=0) < FIRST_TEXT_KEY)  # A negative one looks huge.
    return bool((~np.signbit(values) & (values < 2**53) & (np.floor(values) == values)).all())


@kernel
def _keys(data: Bytes, starts: Ints, ends: Ints) -> Ints:
    keys = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        fetch_later_cell(data, starts, ends, row)
        start, end = starts[row], ends[row]
        numeric = end - start <= _MOST_DIGITS
        if not numeric:  # A UUID often starts like a number, but seldom ends like a long one.
            last = load_word(data, end - 8)
            numeric = (last >> 48 == _ZERO_ZERO) | (last >> 48 == _POINT_ZERO) | (last >> 40 & 255 == _PLUS)
        key = _whole_number(data, start, end) if numeric else NO_KEY
        keys[row] = FIRST_TEXT_KEY + hash_bytes(data, start, end) if key == NO_KEY and start < end else key
    return keys


@inlined_kernel
def _whole_number(data: Bytes, start: int, end: int) -> int:
    """Read 100000, a spreadsheet's 100000.0, R's 1e+05 or numpy's 1.00e+05. All else is NO_KEY."""
    key, i = 0, start
    while i < end and _ZERO <= data[np.uint64(i)] <= _ZERO + 9:
        key = key * 10 + (data[np.uint64(i)] - _ZERO)
        i += 1
    digits, shift = i - start, 0
    if not (digits == 1 or (1 < digits <= _MOST_DIGITS and data[start] != _ZERO)):
        return NO_KEY
    if digits == 1 and end - i >= 4 and data[end - 4] == _E and data[end - 3] == _PLUS:
        tens, ones = data[end - 2] - _ZERO, data[end - 1] - _ZERO
        shift, end = 10 * tens + ones, end - 4
        if not (0 <= tens <= 1 and 0 <= ones <= 9 and shift < 16):  # Beyond that it was rounded as a float.
            return NO_KEY
    if i + 1 < end and data[i] == _POINT:
        i += 1
        while i < end and shift and _ZERO <= data[i] <= _ZERO + 9:
            key, shift, i = key * 10 + (data[i] - _ZERO), shift - 1, i + 1
        while i < end and data[i] == _ZERO:
            i += 1
    for _ in range(shift):
        key *= 10
    return key if i == end else NO_KEY
