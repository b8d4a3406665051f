"""Debezium's change events as rows: a delete takes the old row out, an insert puts the new one in.

An update does both. Each half stands or falls alone, so the state is that of the table's valid rows.
"""

import base64
import functools
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import orjson

from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.columns import as_text, cell, missing, numbers
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.messages.objects import as_values, found_at
from cutstream.pipeline.readers.messages.scalars import decimal_of
from cutstream.pipeline.readers.messages.values import OBJECT, SCALAR, Messages, Values, each_bytes
from cutstream.pipeline.readers.raw import RawRows

_FULL = "PostgreSQL sends whole old rows only after ALTER TABLE ... REPLICA IDENTITY FULL"
_AS_STRINGS = "if it is a decimal, give the connector decimal.handling.mode=string"
_WRAPPER = "payload."
"""JSON with `schemas.enable` has the change under this, beside its `schema`."""
_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_TRUNCATED = "the table was truncated, and its old rows cannot be taken out; deploy the job afresh"


@dataclass(frozen=True)
class Changes:
    """The rows of some messages. A bad one has a row to reject, and one that is no change has none."""

    messages: Messages
    origins: Ints
    """Each row's message."""
    old: Bools
    wrapped: Bools
    schemas: Text
    reasons: dict[int, str]
    """By message."""

    @classmethod
    def of(cls, messages: Messages) -> Self:
        faults, parts = Faults(), ("op", "before", "after")
        found = messages.values(["schema", *parts, *(_WRAPPER + part for part in parts)], (), faults)
        wrapped = found["op"].kinds == 0
        op, before, after = (found[part].otherwise(found[_WRAPPER + part]) for part in parts)
        text, letters = as_text(op.column), np.zeros(len(wrapped), np.uint8)
        letters[text.lengths == 1] = text.data[text.starts[text.lengths == 1]]
        leaves, enters = np.isin(letters, list(b"ud")), np.isin(letters, list(b"cru"))
        faults.add(letters == ord("t"), lambda _: _TRUNCATED)
        faults.add(
            ~(leaves | enters | (letters == ord("m"))),
            lambda row: (
                f"not a Debezium change event, as its op is {quoted(text[row]) if text[row] else 'missing'}"
            ),
        )
        faults.add(leaves & (before.kinds != OBJECT), lambda _: f"the change lacks its old row; {_FULL}")
        faults.add(enters & (after.kinds != OBJECT), lambda _: "the change lacks its new row")
        bad = list(faults.reasons)
        leaves[bad], enters[bad] = False, True
        origins, halves = np.nonzero(np.stack([leaves, enters], axis=1))
        schemas = as_text(found["schema"].column).take(origins)
        return cls(messages, origins, halves == 0, wrapped[origins], schemas, faults.reasons)

    def completed(self, rows: RawRows) -> RawRows:
        """With `op`, and a fault for each delete that has only its key, and nulls or zeros for the rest."""
        deletes = np.flatnonzero(self.old & (np.diff(self.origins, append=-1) != 0))

        def blank(field: str, zero: bool) -> Bools:
            column = rows.columns[field]
            some = column[deletes] if isinstance(column, np.ndarray) else column.take(deletes)
            return numbers(some) == 0 if zero else missing(some)

        partial = np.zeros(rows.count, np.bool_)
        if {"u", "v"} <= rows.columns.keys():
            ends = blank("u", False) | blank("v", False) | (blank("u", True) & blank("v", True))
            partial[deletes] = ends | (blank("w", True) if "w" in rows.columns else False)
        rows.faults.add(partial, lambda _: f"the deleted row has nulls or zeros for its fields; {_FULL}")
        if "w" in rows.columns:
            weights = rows.columns["w"]
            rows.faults.add(
                np.isnan(numbers(weights)) & ~missing(weights),
                lambda row: f"weight {quoted(cell(weights, row))} is not a number; {_AS_STRINGS}",
            )
        return replace(rows, columns={**rows.columns, "op": Text.of("+-").take(self.old.astype(np.int64))})

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        places, theirs = self._places(), Faults()
        sought, arrays = (
            [f"{place}.{path}" for place in places for path in some] for some in (paths, vectors)
        )
        found = self.messages.values(sought, arrays, theirs)
        self._add_faults(faults, theirs)
        values = {}
        for path in paths:
            parts = [
                (rows, found[f"{place}.{path}"].take(self.origins[rows])) for place, rows in places.items()
            ]
            values[path] = Values.gathered(len(self.origins), parts)
        for column, scale, rows in self._decimals():
            if column in values and column not in vectors:
                rows = rows[values[column].kinds[rows] == SCALAR]
                encoded = as_text(values[column].take(rows).column).to_list()
                values[column] = values[column].patched(
                    rows, as_values([_decimal(e, scale) for e in encoded])
                )
        return values

    def objects(self, faults: Faults) -> list[Any]:
        theirs, objects = Faults(), np.full(len(self.origins), None)
        changes = np.fromiter(self.messages.objects(theirs), object)
        self._add_faults(faults, theirs)
        for place, rows in self._places().items():
            objects[rows] = np.fromiter(found_at(changes[self.origins[rows]].tolist(), place), object)
        objects[list(faults.reasons)] = None
        for column, scale, rows in self._decimals():
            for row in filter(None, objects[rows]):
                if isinstance(row.get(column), str):
                    row[column] = _decimal(row[column], scale)
        return objects.tolist()

    def _places(self) -> dict[str, Ints]:
        """The rows that are at each path of their messages."""
        places = {
            wrapper + half: np.flatnonzero((self.wrapped == bool(wrapper)) & (self.old == (half == "before")))
            for wrapper in ("", _WRAPPER)
            for half in ("before", "after")
        }
        return {place: rows for place, rows in places.items() if len(rows)}

    def _add_faults(self, faults: Faults, theirs: Faults) -> None:
        reasons = theirs.reasons | self.reasons
        faults.add(np.isin(self.origins, list(reasons)), lambda row: reasons[int(self.origins[row])])

    def _decimals(self) -> list[tuple[str, int, Ints]]:
        """JSON has a decimal's digits in base64, and its scale only in the wrapper's schema."""
        rows = np.flatnonzero(self.wrapped & (self.schemas.lengths > 0))
        schemas = each_bytes(self.schemas.take(rows))
        places = {schema: number for number, schema in enumerate(set(schemas))}
        which = np.fromiter(map(places.__getitem__, schemas), np.int64, len(rows))
        return [
            (column, scale, rows[which == number])
            for schema, number in places.items()
            for column, scale in _scales(schema).items()
        ]


@functools.lru_cache(maxsize=64)
def _scales(schema: bytes) -> dict[str, int]:
    try:
        row = next(part for part in orjson.loads(schema)["fields"] if part["field"] == "after")
        return {c["field"]: int(c["parameters"]["scale"]) for c in row["fields"] if c.get("name") == _DECIMAL}
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration):
        return {}


def _decimal(encoded: str, scale: int) -> Any:
    try:
        return decimal_of(base64.b64decode(encoded, validate=True), scale)
    except ValueError:
        return encoded
