"""The Confluent wire format: a message opens with the id of its schema in a registry."""

import functools
import threading
import uuid
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.messages.json_messages import JsonMessages
from cutstream.pipeline.readers.messages.registry import Registry, SchemaId
from cutstream.pipeline.readers.messages.values import Messages, SchemaError, Values, add_faults

_FRAME_BYTES = (5, 17)
"""By the first byte: 0 is followed by an id of four bytes, and 1 by a GUID."""
_MAX_INDEX_BYTES = 64
_KEPT_SCHEMAS = 1000

Opener = Callable[[Text], Messages]
Groups = Iterator[tuple[Ints, Messages]]


@dataclass(frozen=True)
class Mixed:
    """Messages in groups, each of one format and schema."""

    count: int
    groups: list[tuple[Ints, Messages]]

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        parts = []
        for rows, messages in self.groups:
            theirs = Faults()
            parts.append((rows, messages.values(paths, vectors, theirs)))
            add_faults(faults, rows, theirs)
        return {path: Values.gathered(self.count, [(rows, of[path]) for rows, of in parts]) for path in paths}

    def objects(self, faults: Faults) -> list[Any]:
        objects = np.full(self.count, None)
        for rows, messages in self.groups:
            theirs = Faults()
            objects[rows] = np.fromiter(messages.objects(theirs), object, len(rows))
            add_faults(faults, rows, theirs)
        return objects.tolist()


@dataclass(frozen=True)
class Unreadable:
    count: int
    reason: str

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        self.objects(faults)
        return dict.fromkeys(paths, Values.absent(self.count))

    def objects(self, faults: Faults) -> list[Any]:
        faults.add(np.ones(self.count, np.bool_), lambda _: self.reason)
        return [None] * self.count


class Schemas:
    """A registry's schemas, each fetched once. Threads may share it."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._lock = threading.Lock()
        # Failures are not kept: a replica of the registry may know an id a moment later.
        self._reader = functools.lru_cache(_KEPT_SCHEMAS)(self._load)

    def open(self, texts: Text, unframed: Opener, *, keys: bool = False) -> Messages:
        """Raises RegistryUnavailableError if a schema that is needed cannot be had just now."""
        framed = texts.lengths > 0
        framed[framed] = texts.data[texts.starts[framed]] < len(_FRAME_BYTES)
        groups = [] if framed.all() else [(np.flatnonzero(~framed), unframed(texts.take(~framed)))]
        for frame, rows, payloads in _by_prefix(
            texts, np.flatnonzero(framed), lambda head: _FRAME_BYTES[head[0]]
        ):
            groups += [(rows[some], messages) for some, messages in self._groups(frame, payloads, keys)]
        return Mixed(len(texts), groups)

    def _groups(self, frame: bytes, payloads: Text, keys: bool) -> Groups:
        if len(frame) < _FRAME_BYTES[frame[0]]:
            return _whole(Unreadable(len(payloads), "too short for the Confluent wire format"), payloads)
        schema_id = uuid.UUID(bytes=frame[1:]) if frame[0] else int.from_bytes(frame[1:], signed=True)
        try:
            if isinstance(schema_id, int) and schema_id < 0:  # A registry would not even parse the request.
                raise SchemaError("not in the registry")
            with self._lock:
                read = self._reader(schema_id, keys)
        except SchemaError as error:
            return _whole(
                Unreadable(len(payloads), f"written with schema {schema_id}, which is {error}"), payloads
            )
        return read(payloads)

    def _load(self, schema_id: SchemaId, keys: bool) -> Callable[[Text], Groups]:
        registered = self._registry.fetch(schema_id)
        if registered.format == "AVRO":
            from cutstream.pipeline.readers.messages.avro import AvroSchema

            schema = AvroSchema(list(registered.texts.values()))
            return lambda payloads: _whole(schema.messages(payloads), payloads)
        if registered.format == "PROTOBUF":
            from cutstream.pipeline.readers.messages.protobuf_schema import ProtobufSchema

            return functools.partial(_by_type, ProtobufSchema(registered.texts).type_at)
        return lambda payloads: _whole(JsonMessages(payloads, scalars=keys), payloads)


def _whole(messages: Messages, payloads: Text) -> Groups:
    yield np.arange(len(payloads)), messages


def _by_type(type_at: Callable[[list[int]], Any], payloads: Text) -> Groups:
    from cutstream.pipeline.readers.messages.protobuf import ProtobufMessages

    for prefix, rows, rest in _by_prefix(payloads, np.arange(len(payloads)), lambda head: _indexes(head)[1]):
        type_ = type_at(_indexes(prefix)[0])
        reason = "of a Protobuf type that its schema does not have"
        yield rows, ProtobufMessages(type_, rest) if type_ else Unreadable(len(rows), reason)


def _indexes(head: bytes) -> tuple[list[int], int]:
    """A count and so many indexes, all zigzag integers, and their size. None at all stands for [0]."""
    numbers, bits, shift = [], 0, 0
    for size, byte in enumerate(head, 1):
        bits, shift = bits | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            numbers.append(bits >> 1 ^ -(bits & 1))
            bits = shift = 0
            if len(numbers) == numbers[0] + 1:
                return numbers[1:] or [0], size
    return [-1], _MAX_INDEX_BYTES


def _by_prefix(
    texts: Text, rows: Ints, size_of: Callable[[bytes], int]
) -> Iterator[tuple[bytes, Ints, Text]]:
    """Each distinct prefix, the rows that have it, and the rest of those. A prefix may be cut short."""
    while len(rows):
        left = texts.take(rows)
        head = left.data[left.starts[0] : min(left.ends[0], left.starts[0] + _MAX_INDEX_BYTES)].tobytes()
        size = size_of(head)
        prefix = head[:size]
        same = left.lengths >= size if len(prefix) == size else left.lengths == len(prefix)
        for at, byte in enumerate(prefix):
            same &= left.data.take(left.starts + at, mode="clip") == byte
        yield prefix, rows[same], Text(left.data, left.starts[same] + len(prefix), left.ends[same])
        rows = rows[~same]


def reframed(texts: Text, frames: Text) -> Text:
    """Newer serializers put a message's frame in a header. This puts it back in front."""
    if not frames.lengths.any():
        return texts
    starts, ends = np.stack([[frames.starts, texts.starts], [frames.ends, texts.ends]]).transpose(0, 2, 1)
    assert frames.data is texts.data
    return Text.packed(Text(texts.data, starts.ravel(), ends.ravel()).pack(), frames.lengths + texts.lengths)
