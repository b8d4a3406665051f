"""Snapshots, and how they are kept in chunks on a compacted topic.

A partition's state is a function of how far it has read its routed partition. So a snapshot is right
whoever wrote it, even a worker that has lost its partition, and all that matters is to keep the furthest.
Each has keys of its own and overwrites nothing. It is deleted only when a further one is complete.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple, Self

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets

_KEY = re.compile(rb"(\d+)-([0-9a-f]{32})/(\d+)/(\d+)")


class SnapshotName(NamedTuple):
    """Further snapshots sort later. The checksum settles a tie between releases that encode differently."""

    offset: int
    checksum: str


@dataclass(frozen=True)
class Snapshot:
    """A state with the input that it covers."""

    offset: int
    """The next offset to read from the routed partition."""
    ledger: SourceOffsets
    state: bytes

    def to_bytes(self) -> bytes:
        return b"\n".join([documents.dump({"offset": self.offset, **asdict(self.ledger)}), self.state])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        header, _, state = data.partition(b"\n")
        with documents.reading("a snapshot", header) as fields:
            ledger = SourceOffsets(dict(fields["positions"]), dict(fields["feeds"]), dict(fields["lost"]))
            return cls(int(fields["offset"]), ledger, state)


class Chunks:
    """A snapshot as the messages that carry it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._data = snapshot.to_bytes()
        self.name = SnapshotName(snapshot.offset, _checksum(self._data))
        count = -(-len(self._data) // MAX_VALUE_BYTES)
        self.keys = [f"{snapshot.offset}-{self.name.checksum}/{n}/{count}".encode() for n in range(count)]

    def __iter__(self) -> Iterator[Message]:
        for index, key in enumerate(self.keys):
            yield Message(self._data[index * MAX_VALUE_BYTES : (index + 1) * MAX_VALUE_BYTES], key)


class ChunkAssembler:
    """What one partition of the states topic holds, learnt by reading it in order."""

    def __init__(self) -> None:
        self.furthest: SnapshotName | None = None
        """The furthest complete snapshot."""
        self._keys: dict[bytes, SnapshotName] = {}
        self._incomplete: dict[SnapshotName, dict[int, bytes]] = {}

    def add(self, key: bytes, value: bytes | None) -> Snapshot | None:
        """Take in a record. If it completes a snapshot that is further than any before, return that."""
        if not (match := _KEY.fullmatch(key)):
            raise UserError("a snapshot has a key that this release cannot read; upgrade cutstream")
        name, index, count = SnapshotName(int(match[1]), match[2].decode()), int(match[3]), int(match[4])
        if value is None:
            self._keys.pop(key, None)
            self._incomplete.pop(name, None)
            return None
        self._keys[key] = name
        if self.furthest is not None and name <= self.furthest:
            return None
        chunks = self._incomplete.setdefault(name, {})
        chunks[index] = value
        if len(chunks) < count:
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
        return [key for key, name in self._keys.items() if self.furthest and name < self.furthest]

    def _completed(self, name: SnapshotName) -> None:
        self.furthest = furthest = max(name, self.furthest or name)
        self._incomplete = {other: chunks for other, chunks in self._incomplete.items() if other > furthest}


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
