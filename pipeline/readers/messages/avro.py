"""Avro records. A kernel checks each and reads its fields. Whole objects are left to fastavro."""

import functools
import io
import json
import uuid
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import fastavro
import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Floats, Ints
from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.readers.messages.avro_program import FOLLOWING, Type, compiled, float_at
from cutstream.pipeline.readers.messages.json_tokens import are_utf8
from cutstream.pipeline.readers.messages.objects import values_in
from cutstream.pipeline.readers.messages.scalars import converted, decimal_of, decimals, instants, scalars
from cutstream.pipeline.readers.messages.values import (
    ARRAY,
    BOOLEAN,
    OBJECT,
    SchemaError,
    Values,
    each_bytes,
)

_TIME_UNITS = {("int", "date"): ("D", b"")} | {
    ("long", f"{local}timestamp-{name}"): (unit, b"" if local else b"Z")
    for local in ("", "local-")
    for name, unit in (("millis", "ms"), ("micros", "us"), ("nanos", "ns"))
}
# fastavro knows no UUID of 16 bytes, and rounds decimals. Our own names leave its other users alone.
_DECIMAL, _UUID = "cutstream-decimal", "cutstream-uuid"
fastavro.read.LOGICAL_READERS.update(
    {
        f"{kind}-{_DECIMAL}": lambda data, type_, _: decimal_of(data, type_["scale"])
        for kind in ("bytes", "fixed")
    }
    | {f"fixed-{_UUID}": lambda data, *_: str(uuid.UUID(bytes=data))}
)


class AvroSchema:
    """The schema that some records were written with, given after those that it refers to."""

    def __init__(self, texts: Sequence[str]) -> None:
        named: dict[str, Any] = {}
        try:
            for number, text in enumerate(texts):
                # Only a record carries the named types with it, and wrapping adds no byte to the data.
                fields = [{"name": "value", "type": json.loads(text, object_hook=_simplified)}]
                wrapper = {"type": "record", "name": f"cutstream_{number}", "fields": fields}
                self.parsed: Any = fastavro.parse_schema(wrapper, named)
            self.program = functools.lru_cache(16)(
                functools.partial(compiled, self.parsed["fields"][0]["type"], named)
            )
            self.program((), ())
        except Exception as error:  # fastavro lets out whatever a malformed schema runs into.
            raise SchemaError(f"not a valid Avro schema ({quoted(str(error))})") from error

    def messages(self, payloads: Text) -> "AvroMessages":
        return AvroMessages(self, payloads)

    def split(self, data: Bytes, count: int) -> Text | None:
        """Records that follow each other without gaps, or None if the data is not just so many."""
        if not 0 < count <= len(data):
            return None
        records = Text(data, np.full(count, FOLLOWING), np.full(count, len(data)))
        valid = self.program((), ()).run(records).valid
        return records if valid.all() and records.ends[-1] == len(data) else None


@dataclass(frozen=True)
class AvroMessages:
    schema: AvroSchema
    records: Text

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        program = self.schema.program(tuple(paths), tuple(vectors))
        outcome = program.run(self.records)
        faults.add(~outcome.valid, lambda _: "not valid Avro for its schema")
        parts: dict[str, list[tuple[Ints, Values]]] = {path: [] for path in paths}
        for (path, type_), present, found in zip(program.leaves, outcome.present, outcome.found, strict=True):
            rows = np.flatnonzero(present)
            first, last = found if len(rows) == len(present) else found.take(rows, axis=1)
            if path in vectors and type_["type"] == "array" and path not in program.beyond:
                parts[path].append((rows, scalars(Vectors(outcome.numbers, first, last), ARRAY)))
            elif path not in vectors and len(rows):
                if type_["type"] == "string":
                    valid = are_utf8(self.records.data, first, last)
                    last = np.where(valid, last, first)
                    for row in rows[~valid].tolist():
                        faults.reasons.setdefault(row, f"{quoted(path)} is not UTF-8")
                parts[path].append((rows, _leaf(type_, Text(self.records.data, first, last))))
        found = {path: Values.gathered(len(self.records), parts[path]) for path in paths}
        objects = self.objects(faults) if program.beyond else []
        return found | {path: values_in(objects, path, path in vectors) for path in program.beyond}

    def objects(self, faults: Faults) -> list[Any]:
        # The kernel goes first, since a record can be made to exhaust fastavro's memory or its stack.
        faults.add(
            ~self.schema.program((), ()).run(self.records).valid, lambda _: "not valid Avro for its schema"
        )

        def read(row: int, record: bytes) -> Any:
            try:
                value: Any = fastavro.schemaless_reader(io.BytesIO(record), self.schema.parsed)
                return value["value"]
            except (ValueError, OverflowError) as error:
                faults.reasons[row] = f"not valid Avro for its schema ({quoted(str(error))})"
                return None

        records = enumerate(each_bytes(self.records))
        return [None if row in faults.reasons else read(row, record) for row, record in records]


def _simplified(type_: Type) -> Type:
    """Without defaults, which readers of the writer's schema never need, and logical types that we ignore."""
    type_.pop("default", None)
    kind, logical = type_.get("type"), type_.pop("logicalType", None)
    if logical == "decimal" and kind in ("bytes", "fixed"):
        return type_ | {"logicalType": _DECIMAL, "scale": int(type_.get("scale", 0))}
    if logical == "uuid" and kind == "fixed" and type_.get("size") == 16:
        return type_ | {"logicalType": _UUID}
    return type_ | {"logicalType": logical} if (str(kind), str(logical)) in _TIME_UNITS else type_


def _leaf(type_: Type, spans: Text) -> Values:
    """For an integer, `spans.starts` holds its values."""
    kind, logical = type_["type"], type_.get("logicalType")
    if logical == _DECIMAL:
        return decimals(spans, type_["scale"])
    if logical == _UUID:
        return converted(spans, lambda value: uuid.UUID(bytes=value))
    if logical:
        return scalars(instants(spans.starts, *_TIME_UNITS[kind, logical]))
    match kind:
        case "string":
            return scalars(spans)
        case "int" | "long":
            return scalars(spans.starts)
        case "float" | "double":
            values = _floats(spans.data, spans.starts, spans.ends)
            rows = np.flatnonzero(np.isnan(values))  # As text it would otherwise pass for a missing value.
            return scalars(values).patched(rows, scalars(Text.of(["nan"] * len(rows))))
        case "enum":
            return scalars(Text.of(type_["symbols"]).take(spans.starts))
        case "boolean":
            return scalars(Text.of(["false", "true"]).take(spans.data[spans.starts].clip(max=1)), BOOLEAN)
        case "bytes" | "fixed":
            return converted(spans, bytes)
    return scalars(Values.absent(len(spans)).column, ARRAY if kind == "array" else OBJECT)


@kernel
def _floats(data: Bytes, starts: Ints, ends: Ints) -> Floats:
    values = np.empty(len(starts))
    for row in range(len(starts)):
        values[row] = float_at(data, starts[row], ends[row] - starts[row])
    return values
