"""Protobuf messages, parsed by the protobuf library and taken apart a field at a time."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, compress, islice, repeat
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
from google.protobuf import json_format, message_factory
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import DecodeError

from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.messages.objects import as_values, found_at
from cutstream.pipeline.readers.messages.scalars import decimal_of, instants
from cutstream.pipeline.readers.messages.values import ROOT, Values, each_bytes

_LAST_SECOND = 1 << 40


def _each(names: str, messages: Sequence[Any]) -> Iterable[Iterable[Any]]:
    return (map(attrgetter(name), messages) for name in names.split())


def _timestamps(messages: Sequence[Any]) -> list[str]:
    seconds, nanos = (np.fromiter(part, np.int64) for part in _each("seconds nanos", messages))
    return instants(seconds.clip(-_LAST_SECOND, _LAST_SECOND) * 10**6 + nanos // 1000, "us", b"Z").to_list()


def _as_json(message: Any) -> Any:
    try:
        return json_format.MessageToDict(message)
    except (ValueError, json_format.Error):  # such as NaN, which JSON lacks
        return None


_WRAPPERS = ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")
_WELL_KNOWN: dict[str, Callable[[Sequence[Any]], Iterable[Any]]] = {
    "google.protobuf.Timestamp": _timestamps,
    "confluent.type.Decimal": lambda messages: map(decimal_of, *_each("value scale", messages)),
    **dict.fromkeys(
        [*(f"google.protobuf.{name}Value" for name in _WRAPPERS), "google.type.Decimal"],
        lambda messages: map(attrgetter("value"), messages),
    ),
    **dict.fromkeys(
        [f"google.protobuf.{name}" for name in ("Struct", "Value", "ListValue")],
        lambda messages: map(_as_json, messages),
    ),
}
"""The types that stand for a plain value."""


@dataclass(frozen=True)
class ProtobufMessages:
    type: Descriptor
    payloads: Text

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        good, messages = self._parsed(faults)
        return {
            path: as_values(_spread(good, _at(self.type, messages, path)), path in vectors) for path in paths
        }

    def objects(self, faults: Faults) -> list[Any]:
        good, messages = self._parsed(faults)
        return _spread(good, _objects(self.type, messages))

    def _parsed(self, faults: Faults) -> tuple[list[bool], list[Any]]:
        """Which payloads are valid, and their messages."""
        parse, payloads = message_factory.GetMessageClass(self.type).FromString, each_bytes(self.payloads)
        try:
            return [True] * len(payloads), list(map(parse, payloads))
        except DecodeError:
            good, messages = [True] * len(payloads), []
        for row, payload in enumerate(payloads):
            try:
                messages.append(parse(payload))
            except DecodeError:
                good[row] = False
                faults.reasons.setdefault(row, f"not a valid Protobuf message of type {self.type.full_name}")
        return good, messages


def _at(type_: Descriptor, messages: Sequence[Any], path: str) -> list[Any]:
    if path == ROOT or type_.full_name in _WELL_KNOWN:
        return found_at(_objects(type_, messages), path)
    name, _, rest = path.partition(".")
    field = type_.fields_by_name.get(name) or next((f for f in type_.fields if f.json_name == name), None)
    return [None] * len(messages) if field is None else _field(field, messages, rest)


def _objects(type_: Descriptor, messages: Sequence[Any]) -> list[Any]:
    if not messages:  # This is also where a recursive type ends.
        return []
    if type_.full_name in _WELL_KNOWN:
        return list(_WELL_KNOWN[type_.full_name](messages))
    names, columns = [field.name for field in type_.fields], [_field(f, messages) for f in type_.fields]
    rows = zip(*columns, strict=True) if columns else repeat((), len(messages))
    return list(map(dict, map(zip, repeat(names), rows)))


def _field(field: FieldDescriptor, messages: Sequence[Any], path: str = ROOT) -> list[Any]:
    """A field that is not set is None, unless Protobuf cannot tell that from its default."""
    if field.has_presence:
        present = list(map(methodcaller("HasField", field.name), messages))
        return _spread(
            present, _plain(field, list(map(attrgetter(field.name), compress(messages, present))), path)
        )
    values = list(map(attrgetter(field.name), messages))
    if not field.is_repeated:
        return _plain(field, values, path)
    if field.message_type and field.message_type.GetOptions().map_entry:
        inner = field.message_type.fields_by_name["value"]
        items = iter(_plain(inner, list(chain.from_iterable(map(methodcaller("values"), values)))))
        return found_at([dict(zip(map(str, entries), items, strict=False)) for entries in values], path)
    items = iter(_plain(field, list(chain.from_iterable(values))))
    return found_at(list(map(list, map(islice, repeat(items), map(len, values)))), path)


def _plain(field: FieldDescriptor, values: list[Any], path: str = ROOT) -> list[Any]:
    if field.message_type:
        return _at(field.message_type, values, path)
    if path != ROOT:
        return [None] * len(values)
    if field.enum_type:
        names = {value.number: value.name for value in reversed(field.enum_type.values)}
        return list(map(names.get, values, map(str, values)))
    return values


def _spread(present: Sequence[bool], values: list[Any]) -> list[Any]:
    if len(values) == len(present):
        return values
    spread = np.full(len(present), None)
    spread[np.array(present, np.bool_)] = np.fromiter(values, object, len(values))
    return spread.tolist()
