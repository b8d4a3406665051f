"""The way back from a vertex's name, which is text, to the objects by which the caller knows it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from cutstream.pipeline.events.arrow import from_arrow, is_uuid
from cutstream.pipeline.events.columns import as_text
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, NAME_FIELDS, vertex_keys
from cutstream.pipeline.readers.objects.columns import spelt

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,39}")
MAX_OBJECTS = 1 << 21
"""A stream may never end. Vertices that first come after so many go by their names."""


class OwnKeys:
    """Columns of plain numbers or strings cost nothing here. Other objects are held, once each."""

    def __init__(self) -> None:
        self._objects: dict[str, list[Any]] = {}
        self._plain: set[type] = set()
        """The types of the columns that were not looked into."""
        self.spelt_out: Mapping[str, Iterable[Any]] = {}
        """The values of the table being read, for those columns of it that are not what the caller gave."""

    def keys_of(self, name: str) -> list[Any]:
        """One, as a rule, but 1 and "1" are the same vertex. Without any hint, digits are a number."""
        known = self._objects.get(name, [])
        if not _INTEGER.fullmatch(name):
            return known or [name]
        plain = [kind(name) for kind in (int, str) if kind in self._plain]
        return list(dict.fromkeys([*known, *plain])) or [int(name)]

    def learn(self, batch: pa.RecordBatch, bound: Mapping[str, int]) -> None:
        columns = {
            batch.schema[bound[field]].name: batch[bound[field]] for field in NAME_FIELDS if field in bound
        }
        kinds = {
            None if title in self.spelt_out else _plain_type(column) for title, column in columns.items()
        }
        if len(kinds) == 1 and (kind := kinds.pop()):
            self._plain.add(kind)
            return
        for title, column in columns.items() if len(self._objects) < MAX_OBJECTS else ():
            if title in self.spelt_out:
                values = {value: spelt(value) for value in self.spelt_out[title] if value.__hash__}
                values = {value: name for value, name in values.items() if name}
                self._add(Text.of(map(str, values.values())), values)
                self.spelt_out = {**self.spelt_out, title: ()}
            else:
                whole = is_uuid(column.type) or pa.types.is_dictionary(column.type)
                distinct = column if whole else column.unique()
                self._add(as_text(from_arrow(distinct, title)), distinct.to_pylist())

    def _add(self, names: Text, values: Iterable[Any]) -> None:
        keys = vertex_keys(names)[0]
        own = np.where(keys < FIRST_TEXT_KEY, keys, -1).tolist()
        for name, key, value in zip(names.to_list(), own, values, strict=True):
            known = self._objects.setdefault(name if key < 0 else str(key), [])
            if value not in known:
                known.append(value)


def _plain_type(column: pa.Array) -> type | None:
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if pa.types.is_floating(kind) and not (column.to_numpy(zero_copy_only=False) % 1 > 0).any():
        return int  # which equals the float, also as a key
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return str
    return int if pa.types.is_integer(kind) else None
