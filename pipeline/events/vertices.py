"""Vertex names, and the integer keys that stand for them.

A name that is a plain decimal integer below 10^18 is its own key. Any other name gets a 60-bit hash, placed
above those. All keys are below the prime 2^61 − 1, which linear sketches rely on.
"""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bytes, Ints
from cutstream.pipeline.events.columns import Column, as_text
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, hash_bytes

FIRST_TEXT_KEY = 10**18
KEY_LIMIT = FIRST_TEXT_KEY + HASH_RANGE
NO_KEY = -1
MAX_NAME_BYTES = 1 << 15

_POINT, _ZERO = b".0"


def decode_vertices(field: str, column: Column, faults: Faults) -> tuple[Ints, Text | None]:
    """`vertex_keys`, with a fault for each name that is missing or too long."""
    keys, names = vertex_keys(column)
    faults.add(keys == NO_KEY, lambda _: f"{field} is missing")
    if names is not None:
        faults.add(names.lengths > MAX_NAME_BYTES, lambda _: f"{field} is over {MAX_NAME_BYTES} bytes long")
    return keys, names


def vertex_keys(column: Column) -> tuple[Ints, Text | None]:
    """Each name's key, NO_KEY where it is missing; and the names, if the keys do not already spell them."""
    if not isinstance(column, Text):
        if isinstance(column, np.ndarray) and _are_own_keys(column):
            return column.astype(np.int64, copy=False), None
        column = as_text(column)
    keys = _keys(column.data, column.starts, column.ends)
    return keys, column if len(keys) and keys.max() >= FIRST_TEXT_KEY else None


def _are_own_keys(values: Array) -> bool:
    if values.dtype == np.int64:
        return bool(values.view(np.uint64).max(initial=0) < FIRST_TEXT_KEY)  # A negative one looks huge.
    return bool((~np.signbit(values) & (values < 2**53) & (np.floor(values) == values)).all())


@kernel
def _keys(data: Bytes, starts: Ints, ends: Ints) -> Ints:
    keys = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        start, end = starts[row], ends[row]
        key, i = 0, start
        while i < end and _ZERO <= data[np.uint64(i)] <= _ZERO + 9:
            key = key * 10 + (data[np.uint64(i)] - _ZERO)
            i += 1
        plain = i - start == 1 or (1 < i - start <= 18 and data[start] != _ZERO)
        if i + 1 < end and data[i] == _POINT:  # Spreadsheets and data frames write vertex 1 as 1.0.
            i += 1
            while i < end and data[i] == _ZERO:
                i += 1
        if plain and i == end:
            keys[row] = key
        else:
            keys[row] = NO_KEY if start == end else FIRST_TEXT_KEY + hash_bytes(data, start, end)
    return keys
