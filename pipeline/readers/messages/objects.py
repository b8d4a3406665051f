"""JSON objects to columns. On good input every loop here is a `map` over C functions."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import orjson

from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD, Vectors

_SCALARS = {int, float, str, type(None)}
_BLANK = {None: ""}


def parse_objects(texts: Sequence[bytes], faults: Faults, *, arrays: bool = False) -> list[dict[str, Any]]:
    """One object for each text. A bad text is noted in `faults`, and stands as an empty object.

    With `arrays`, a bare array stands for an object that has only the vector field.
    """
    try:
        objects = list(map(orjson.loads, texts))
        if set(map(type, objects)) <= {dict}:
            return objects
        if arrays and set(map(type, objects)) == {list}:
            return list(map(dict.fromkeys, repeat([VECTOR_FIELD]), objects))
    except orjson.JSONDecodeError:
        pass
    return [_parse_one(text, row, faults, arrays) for row, text in enumerate(texts)]


def to_columns(
    texts: Sequence[bytes], objects: list[dict[str, Any]], paths: Mapping[str, str], faults: Faults
) -> dict[str, Column]:
    """Take each field from its key, or from a path of keys like `payer.id`."""
    columns: dict[str, Column] = {}
    for field, path in paths.items():
        values = _values(objects, path)
        if field == VECTOR_FIELD:
            columns[field] = Vectors.from_json(values)
            continue
        types = set(map(type, values))
        if float in types:
            _restore_long_integers(values, texts, path)
            types = set(map(type, values))
        columns[field] = _column(values, types, path, faults)
    return columns


def _parse_one(text: bytes, row: int, faults: Faults, arrays: bool) -> dict[str, Any]:
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        faults.reasons[row] = f"not valid JSON ({error.msg})"
        return {}
    if arrays and isinstance(value, list):
        return {VECTOR_FIELD: value}
    if not isinstance(value, dict):
        faults.reasons[row] = "not a JSON object"
        return {}
    return value


def _values(objects: list[dict[str, Any]], path: str) -> list[Any]:
    values = list(map(dict.get, objects, repeat(path)))
    outer, dot, inner = path.partition(".")
    if not dot:
        return values
    parents = _values(objects, outer)
    if set(map(type, parents)) != {dict}:
        parents = [parent if isinstance(parent, dict) else {} for parent in parents]
    nested = _values(parents, inner)
    if values.count(None) == len(values):
        return nested
    return [inside if flat is None else flat for flat, inside in zip(values, nested, strict=True)]


def _restore_long_integers(values: list[Any], texts: Sequence[bytes], path: str) -> None:
    """orjson reads an integer beyond 64 bits as a float, which would merge different 20-digit names."""
    if max(map(abs, filter(float.__instancecheck__, values))) < 2.0**63:
        return
    for row, value in enumerate(values):
        if isinstance(value, float) and abs(value) >= 2.0**63:
            with contextlib.suppress(RecursionError, ValueError):
                (values[row],) = _values([json.loads(texts[row])], path)


def _column(values: list[Any], types: set[type], path: str, faults: Faults) -> Column:
    if types == {float}:
        return np.array(values, np.float64)
    if types == {int} and min(values) >= -(2**63) and max(values) < 2**63:
        return np.array(values, np.int64)
    if types <= {type(None)}:
        nothing = np.zeros(len(values), np.int64)
        return Text(np.empty(0, np.uint8), nothing, nothing)
    if not types <= _SCALARS:
        for row, value in enumerate(values):
            if type(value) not in _SCALARS:
                faults.reasons.setdefault(row, f"{quoted(path)} must be a string or a number")
                values[row] = None
    return Text.of(map(str, map(_BLANK.get, values, values)))
