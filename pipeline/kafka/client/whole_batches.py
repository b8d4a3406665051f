"""Fetching Kafka's record batches whole, as a Python object for each record would be most of a router's work.

aiokafka still checks each batch's CRC, drops aborted transactions and keeps the position. It only takes a
whole batch for one record, at the batch's last offset. This rests on its internals.
"""

import struct
from collections.abc import Iterator
from typing import Any, Self

from aiokafka import codec
from aiokafka.consumer import fetcher
from aiokafka.record.memory_records import MemoryRecords

_OWN_MARK = b"cutstream-job"
"""The header on what cutstream writes. Where it is only part of an event, that costs speed and no more."""

_HEADER = struct.Struct(">8xi4xb4xh34xi")  # length, format version, attributes, number of records
_LENGTH_END = 12
_FORMAT = 2
_CODEC_BITS, _CONTROL_BIT = 0x07, 0x20
_DECODERS = {
    0: bytes,
    1: codec.gzip_decode,
    2: codec.snappy_decode,
    3: codec.lz4_decode,
    4: codec.zstd_decode,
}
_MAX_GROWTH = 8
"""Once a fetch has grown this many times by decompression, the rest of it is left to be fetched again."""


class WholeBatch:
    """To aiokafka it is both a batch and that batch's only record."""

    headers = ()

    def __init__(self, batch: Any, topic: str, count: int, body: bytes) -> None:
        self.topic = topic
        self.offset: int = batch.next_offset - 1
        self.count = count
        self.body = body
        """The records, decompressed."""
        self._batch = batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Self]:
        yield self


def whole_batches(value: bytes | None) -> bytes | None:
    """A consumer with this as its `value_deserializer` gives `WholeBatch`es among its records."""
    return value


class _Fetched:
    """aiokafka's reader of a partition's fetched bytes, which by itself would not give them back."""

    def __init__(self, data: bytes) -> None:
        records = MemoryRecords(data)
        self.data = data
        self.has_next, self.next_batch = records.has_next, records.next_batch
        self.size_in_bytes = records.size_in_bytes


class _Batches:
    def __init__(self, topic: str, fetched: _Fetched) -> None:
        self._topic = topic
        self._fetched = fetched
        self._at = 0
        self._room = _MAX_GROWTH * len(fetched.data)

    def has_next(self) -> bool:
        return self._room > 0 and self._fetched.has_next()

    def next_batch(self) -> Any:
        """Markers, old formats, lone records and cutstream's own messages are left to aiokafka."""
        batch, data, start = self._fetched.next_batch(), self._fetched.data, self._at
        self._at += _LENGTH_END + int.from_bytes(data[start + _LENGTH_END - 4 : start + _LENGTH_END])
        if self._at - start <= _HEADER.size:
            return batch
        _, version, attributes, count = _HEADER.unpack_from(data, start)
        decode = _DECODERS.get(attributes & _CODEC_BITS)
        if version != _FORMAT or attributes & _CONTROL_BIT or count < 2 or decode is None:
            return batch
        if attributes & _CODEC_BITS and not batch.validate_crc():  # aiokafka will ask for it again.
            return batch
        body = bytes(decode(data[start + _HEADER.size : self._at]))
        self._room -= len(body)
        return batch if _OWN_MARK in body else WholeBatch(batch, self._topic, count, body)


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    def __init__(self, partition: Any, fetched: _Fetched, *arguments: Any) -> None:
        batches = _Batches(partition.topic, fetched) if whole_batches in arguments else fetched
        super().__init__(partition, batches, *arguments)

    def _consumer_record(self, partition: Any, record: Any) -> Any:
        return record if isinstance(record, WholeBatch) else super()._consumer_record(partition, record)


fetcher.MemoryRecords, fetcher.PartitionRecords = _Fetched, _PartitionRecords
