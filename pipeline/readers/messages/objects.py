"""Python objects to columns: the general way, for what no kernel takes. Its usual loops are C's `map`."""

import base64
import contextlib
import datetime
import decimal
import json
import re
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np
import orjson

from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD, Vectors
from cutstream.pipeline.readers.messages.values import ABSENT, ARRAY, BOOLEAN, OBJECT, ROOT, SCALAR, Values

_KINDS = {type(None): ABSENT, bool: BOOLEAN, list: ARRAY, dict: OBJECT}
_INDEX = re.compile(r"0|[1-9][0-9]{0,8}")
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789E", b"000000000e")
_LONG_INTEGER = re.compile(rb"(?<![0.\"])0{19}0*+(?![.e\"])")

FRAMED = "not JSON, but in the Confluent wire format by its first byte; that needs --schema-registry URL"


def parse_json(
    texts: Sequence[bytes], faults: Faults, *, points: bool = False, scalars: bool = False
) -> list[Any]:
    """One object for each text. A bad text is noted in `faults`, and stands as None."""
    try:
        objects = list(map(orjson.loads, texts))
    except orjson.JSONDecodeError:
        objects = [_parse_one(text, row, faults) for row, text in enumerate(texts)]
    if b"0" * 19 in b" ".join(texts).translate(_DIGITS_AS_ZEROS):
        objects = list(map(_with_long_integers, objects, texts))
    if not scalars and set(map(type, objects)) != {dict}:
        for row, value in enumerate(objects):
            if points and isinstance(value, list):
                objects[row] = {VECTOR_FIELD: value}
            elif not isinstance(value, dict):
                faults.reasons.setdefault(row, "not a JSON object")
                objects[row] = None
    return objects


def array_index(key: str) -> int:
    """The item of an array that a step of a path names, or −1."""
    return int(key) if _INDEX.fullmatch(key) else -1


def found_at(objects: Sequence[Any], path: str) -> list[Any]:
    """What each object holds at a path. A key that is spelt like the rest of the path comes first."""
    if path == ROOT:
        return list(objects)
    values = _members(objects, path)
    while "." in path:
        outer, _, path = path.partition(".")
        objects = _members(objects, outer)
        nested = _members(objects, path)
        if values.count(None) < len(values):
            nested = [inside if flat is None else flat for flat, inside in zip(values, nested, strict=True)]
        values = nested
    return values


def values_in(objects: Sequence[Any], path: str, vector: bool = False) -> Values:
    return as_values(found_at(objects, path), vector)


def as_values(found: Sequence[Any], vector: bool = False) -> Values:
    kinds = np.fromiter(map(_KINDS.get, map(type, found), repeat(SCALAR)), np.uint8, len(found))
    return Values(Vectors.from_json(found) if vector else _column(found), kinds)


def spelt(value: Any) -> str:
    """A scalar as text, the way that JSON would carry it."""
    if value is None or isinstance(value, list | dict):
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, decimal.Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _parse_one(text: bytes, row: int, faults: Faults) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        framed = len(text) > 5 and text[0] <= 1
        faults.reasons.setdefault(row, FRAMED if framed else f"not valid JSON ({error.msg})")
        return None


def _with_long_integers(value: Any, text: bytes) -> Any:
    """orjson reads an integer beyond 64 bits as a float, which would merge different 20-digit names."""
    if value is not None and _LONG_INTEGER.search(text.translate(_DIGITS_AS_ZEROS)):
        with contextlib.suppress(RecursionError, ValueError):
            return json.loads(text)
    return value


def _members(objects: Sequence[Any], key: str) -> list[Any]:
    if set(map(type, objects)) <= {dict}:
        return list(map(dict.get, objects, repeat(key)))
    index = array_index(key)

    def member(parent: Any) -> Any:
        if isinstance(parent, list):
            return parent[index] if 0 <= index < len(parent) else None
        return parent.get(key) if isinstance(parent, dict) else None

    return list(map(member, objects))


def _column(values: Sequence[Any]) -> Column:
    types = set(map(type, values))
    if types == {int} and min(values) >= -(2**63) and max(values) < 2**63:
        return np.array(values, np.int64)
    if types == {float} and not np.isnan(floats := np.array(values, np.float64)).any():
        return floats
    return Text.of(map(str if types <= {int, float, str} else spelt, values))
