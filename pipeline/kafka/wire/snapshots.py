"""Snapshots, and how they are kept in chunks on a compacted topic.

A partition's state is a function of how far it has read its routed partition. So a snapshot is right
whoever wrote it, even a worker that has lost its partition, and all that matters is to keep the furthest.
Each has keys of its own and overwrites nothing. It is deleted only when a complete one covers it.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, TypeVar

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets

_KEY = re.compile(rb"(?:(\d+)\.\.)?(\d+)-([0-9a-f]{32})/(\d+)/(\d+)")


@dataclass(frozen=True)
class Snapshot:
    """A *base* holds all that a partition has counted, and a *delta* the rows of some routed offsets."""

    offset: int
    """The next offset to read from the routed partition."""
    source_offsets: SourceOffsets
    content: bytes
    since: int | None = None
    """For a delta, the first routed offset that it covers."""

    def to_bytes(self) -> bytes:
        fields = {"offset": self.offset, **self.source_offsets.to_dict()}
        header = documents.dump(fields if self.since is None else {**fields, "since": self.since})
        return b"\n".join([header, self.content])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        header, _, content = data.partition(b"\n")
        with documents.reading("a snapshot", header) as fields:
            return cls(int(fields["offset"]), SourceOffsets.from_dict(fields), content, fields.get("since"))


class SnapshotName(NamedTuple):
    """The checksum settles a tie between writers that encode differently."""

    offset: int
    checksum: str
    since: int | None


class Chunks:
    """A snapshot as the messages that carry it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._data = snapshot.to_bytes()
        self.name = SnapshotName(snapshot.offset, _checksum(self._data), snapshot.since)
        count = -(-len(self._data) // MAX_VALUE_BYTES)
        covered = snapshot.offset if snapshot.since is None else f"{snapshot.since}..{snapshot.offset}"
        self.keys = [f"{covered}-{self.name.checksum}/{n}/{count}".encode() for n in range(count)]

    def __iter__(self) -> Iterator[Message]:
        for index, key in enumerate(self.keys):
            yield Message(self._data[index * MAX_VALUE_BYTES : (index + 1) * MAX_VALUE_BYTES], key)


class _Covering(Protocol):
    @property
    def since(self) -> int | None: ...

    @property
    def offset(self) -> int: ...


D = TypeVar("D", bound=_Covering)


def widest_first(deltas: Iterable[D]) -> list[D]:
    """Each delta comes after all that cover it."""
    return sorted(deltas, key=lambda delta: (delta.since, -delta.offset))


def leading_on(offset: int | None, deltas: Iterable[D]) -> list[D]:
    """The deltas that lead furthest from an offset, or from an empty partition, without a gap."""
    chain = []
    for delta in widest_first(deltas):
        if (delta.since or 0) > (offset or 0):
            break
        if offset is None or delta.offset > offset:
            chain.append(delta)
            offset = delta.offset
    return chain


class ChunkAssembler:
    """What one partition of the states topic holds, learnt by reading it in order."""

    def __init__(self) -> None:
        self._base: SnapshotName | None = None
        """The furthest complete one."""
        self._deltas: set[SnapshotName] = set()
        """The complete ones."""
        self._keys: dict[bytes, SnapshotName] = {}
        self._incomplete: dict[SnapshotName, dict[int, bytes]] = {}

    def furthest_offset(self) -> int | None:
        """How much of the routed partition the complete snapshots cover."""
        base = self._base.offset if self._base else None
        return max((delta.offset for delta in leading_on(base, self._deltas)), default=base)

    def add(self, key: bytes, value: bytes | None) -> Snapshot | None:
        """Take in a record. If it completes a snapshot that no base has overtaken, return that."""
        if not (match := _KEY.fullmatch(key)):
            raise UserError("a snapshot has a key that this release cannot read; upgrade cutstream")
        name = SnapshotName(int(match[2]), match[3].decode(), int(match[1]) if match[1] else None)
        if value is None:
            self._keys.pop(key, None)
            self._incomplete.pop(name, None)
            self._deltas.discard(name)
            return None
        self._keys[key] = name
        if name == self._base or name in self._deltas or self._is_overtaken(name):
            return None
        chunks = self._incomplete.setdefault(name, {})
        chunks[int(match[4])] = value
        if len(chunks) < int(match[5]):
            return None
        data = b"".join(chunk for _, chunk in sorted(chunks.items()))
        if _checksum(data) != name.checksum:
            raise UserError(f"the snapshot at offset {name.offset} is damaged, as its checksum shows")
        self._completed(name)
        return Snapshot.from_bytes(data)

    def add_whole(self, chunks: Chunks) -> None:
        """Take note of a snapshot that was just written, without reading it back."""
        self._keys |= dict.fromkeys(chunks.keys, chunks.name)
        self._completed(chunks.name)

    def superseded(self) -> list[bytes]:
        """The keys that no reader will need again."""
        covered, reach = set(), -1
        # Of two equal deltas, all writers must keep the same one.
        for delta in widest_first(sorted({name for name in self._keys.values() if name.since is not None})):
            if delta.offset <= reach:
                covered.add(delta)
            elif delta in self._deltas:
                reach = delta.offset
        return [key for key, name in self._keys.items() if name in covered or self._is_overtaken(name)]

    def _is_overtaken(self, name: SnapshotName) -> bool:
        if self._base is None:
            return False
        return name[:2] < self._base[:2] if name.since is None else name.offset <= self._base.offset

    def _completed(self, name: SnapshotName) -> None:
        self._incomplete.pop(name, None)
        if name.since is not None:
            self._deltas.add(name)
        elif not self._is_overtaken(name):
            self._base = name
            self._incomplete = {n: part for n, part in self._incomplete.items() if not self._is_overtaken(n)}


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
