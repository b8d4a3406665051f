"""What every format of message gives: the values at some paths, or else whole objects."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bytes, Ints
from cutstream.pipeline.events.columns import Column, as_text
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import Vectors

ROOT = ""
"""The path of a whole message."""

ABSENT, SCALAR, FRACTION, BOOLEAN, ARRAY, OBJECT = range(6)
"""Kinds of value. Null is absent. A fraction is a JSON number as it was spelt, such as 2.50 or 1e3."""


class SchemaError(Exception):
    """No message of a schema can be read. Its text says what the schema is, such as not valid."""


@dataclass(frozen=True)
class Values:
    """The value at one path in each message. The text of an array or an object means nothing."""

    column: Column
    kinds: Bytes

    @classmethod
    def absent(cls, count: int) -> Self:
        nowhere = np.zeros(count, np.int64)
        return cls(Text(np.empty(0, np.uint8), nowhere, nowhere), np.zeros(count, np.uint8))

    @classmethod
    def gathered(cls, count: int, parts: Sequence[tuple[Ints, "Values"]]) -> "Values":
        """Put each part at its ascending rows. Later parts win, and rows that none has are absent."""
        parts = [part for part in parts if len(part[0])]
        if not parts or len(parts[-1][0]) == count:
            return parts[-1][1] if parts else cls.absent(count)
        kinds = np.zeros(count, np.uint8)
        for rows, values in parts:
            kinds[rows] = values.kinds
        return cls(_gathered(count, [(rows, values.column) for rows, values in parts]), kinds)

    def take(self, rows: Array) -> Self:
        column = self.column[rows] if isinstance(self.column, np.ndarray) else self.column.take(rows)
        return type(self)(column, self.kinds[rows])

    def patched(self, rows: Ints, patch: "Values") -> "Values":
        return self.gathered(len(self.kinds), [(np.arange(len(self.kinds)), self), (rows, patch)])

    def otherwise(self, other: "Values") -> "Values":
        """These values, and the other's where these are absent."""
        rows = np.flatnonzero(self.kinds)
        return other.patched(rows, self.take(rows))


class Messages(Protocol):
    """Some messages in one format. One that cannot be read is noted in `faults`, and holds nothing."""

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        """The values at paths like `payer.id` or `parties.0`. Those among `vectors` come as `Vectors`."""

    def objects(self, faults: Faults) -> list[Any]:
        """Each message as Python values, which is far slower."""


def add_faults(faults: Faults, rows: Ints, theirs: Faults) -> None:
    """Take over the faults of some of the rows."""
    for row, reason in theirs.reasons.items():
        faults.reasons.setdefault(int(rows[row]), reason)


def each_bytes(text: Text) -> list[bytes]:
    packed = Text.packed(text.pack(), text.lengths)
    slices = map(slice, packed.starts.tolist(), packed.ends.tolist())
    return list(map(packed.data.tobytes().__getitem__, slices))


def text_of(messages: Sequence[bytes]) -> Text:
    lengths = np.fromiter(map(len, messages), np.int64, len(messages))
    return Text.packed(np.frombuffer(bytearray().join(messages), np.uint8), lengths)


def _gathered(count: int, parts: Sequence[tuple[Ints, Column]]) -> Column:
    arrays = [(rows, column) for rows, column in parts if isinstance(column, np.ndarray)]
    alike = len(arrays) == len(parts) and len({column.dtype for _, column in arrays}) == 1
    if alike and np.bincount(np.concatenate([rows for rows, _ in parts]), minlength=count).all():
        numbers = np.empty(count, arrays[0][1].dtype)
        for rows, array in arrays:
            numbers[rows] = array
        return numbers
    vectors = [(rows, column) for rows, column in parts if isinstance(column, Vectors)]
    starts, ends = np.zeros((2, count), np.int64)
    buffers: list[Array] = []
    for rows, column in vectors or parts:
        spans = column if isinstance(column, Vectors) else as_text(column)
        buffer = spans.values if isinstance(spans, Vectors) else spans.data
        if not any(buffer is known for known in buffers):
            buffers.append(buffer)
        offset = sum(map(len, buffers[: [buffer is known for known in buffers].index(True)]))
        starts[rows], ends[rows] = spans.starts + offset, spans.ends + offset
    return (Vectors if vectors else Text)(
        buffers[0] if len(buffers) == 1 else np.concatenate(buffers), starts, ends
    )
