"""Messages as an Arrow record batch, for the steps of a flow."""

from collections.abc import Mapping, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from cutstream.pipeline.events.arrow import to_arrow
from cutstream.pipeline.events.columns import as_text
from cutstream.pipeline.readers.messages.objects import found_at, spelt
from cutstream.pipeline.readers.messages.values import Values

_MAX_DEPTH = 32
_MAX_KEYS = 1 << 10
"""Beyond this, keys are data. A column for each would take memory by the square of the batch."""


def text_table(found: Mapping[str, Values]) -> pa.RecordBatch:
    """All as text, so that no value's type depends on the messages that were read with it."""
    arrays = {}
    for path, values in found.items():
        _, offsets, data = to_arrow(as_text(values.column)).buffers()
        present = pa.py_buffer(np.packbits(values.kinds.astype(np.bool_), bitorder="little"))
        arrays[path] = pa.StringArray.from_buffers(len(values.kinds), offsets, data, present)
    return pa.RecordBatch.from_pydict(arrays)


def object_arrays(objects: Sequence[Any], depth: int = _MAX_DEPTH) -> dict[str, pa.Array]:
    """A column for each key, of which the first thousand count. Nested objects become structs."""
    if not set(map(type, objects)) <= {dict}:
        objects = [value if isinstance(value, dict) else {} for value in objects]
    keys = list(dict.fromkeys(chain.from_iterable(objects)))[:_MAX_KEYS]
    return {key: _array(list(map(dict.get, objects, repeat(key))), depth) for key in keys}


def path_array(objects: Sequence[Any], path: str, *, names: bool) -> pa.Array:
    """`names` says that the values are compared as text, so that -3 is not -3.0."""
    values = found_at(objects, path)
    return _as_text(values) if names and float in set(map(type, values)) else _array(values, _MAX_DEPTH)


def _array(values: list[Any], depth: int) -> pa.Array:
    """Values that share no type become text."""
    types = set(map(type, values)) - {type(None)}
    if types <= {dict, list} and len(types) == 1 and depth:
        nulls = pa.array(np.fromiter(map(isinstance, values, repeat(type(None))), np.bool_, len(values)))
        if types == {dict}:
            members = object_arrays(values, depth - 1)
            if not members:
                return pa.array(values, pa.struct([]))
            return pa.StructArray.from_arrays(list(members.values()), list(members), mask=nulls)
        lists = [value or [] for value in values]
        offsets = np.cumsum([0, *map(len, lists)], dtype=np.int32)
        return pa.ListArray.from_arrays(offsets, _array(list(chain(*lists)), depth - 1), mask=nulls)
    if types == {int, float} or (len(types) <= 1 and not types & {dict, list}):
        try:
            array = pa.array(values)
        except (pa.ArrowException, OverflowError, TypeError, ValueError):
            return _as_text(values)
        if not isinstance(array.type, pa.BaseExtensionType):  # such as UUIDs
            return array
    return _as_text(values)


def _as_text(values: Sequence[Any]) -> pa.Array:
    return pa.array([None if value is None else _text(value) for value in values], pa.string())


def _text(value: Any) -> str:
    if not isinstance(value, dict | list):
        return spelt(value)
    try:
        return orjson.dumps(value, default=spelt).decode()
    except orjson.JSONEncodeError:  # It is nested too deeply, or has a huge integer.
        return "…"
