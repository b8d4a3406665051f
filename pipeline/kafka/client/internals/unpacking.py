"""From a partition's fetched bytes to its records.

aiokafka's own loop fails on a transaction marker that compaction has emptied and on a header key that is
not UTF-8, does not say where a damaged batch is, and makes a Python object of every record.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

from cutstream.pipeline.kafka.client.batch_runs import BatchRun, is_sound, plain_batches
from cutstream.pipeline.kafka.client.whole_batches import UnreadableBatchError, WholeBatch

_OWN_TOPICS, _OWN_MARK = "cutstream.", b"cutstream-job"
"""The header on what cutstream writes. Where it is only part of an event, that costs speed and no more."""

_PREFIX = struct.Struct(">qi4xb")  # first offset, length, format version
_LENGTH_END = 12
_FORMAT = 2
_ABORT = bytes(4)
"""The key of the marker that ends an aborted transaction."""
_MIN_RUN_BYTES = 1 << 12
"""A shorter run is not worth the arrays that it takes."""
_LARGE_BYTES = 1 << 16
"""Below this aiokafka's checksum will do, which spares short commands the loading of a kernel."""
_MAX_GROWTH = 8
"""Once a fetch has grown this many times by decompression, the rest of it is left to be fetched again."""


class Unpacked(NamedTuple):
    records: list[ConsumerRecord | WholeBatch | BatchRun]
    end: int
    """The offset to fetch next."""


def unpack(
    partition: TopicPartition, data: bytes, start: int, aborted: Iterable[Sequence[int]], *, whole: bool
) -> Unpacked:
    """The records from offset `start` on, up to any batch that is damaged. Fails if that is the first.

    `aborted` has the producer and the first offset of each aborted transaction.
    """
    transactions = _Aborted(aborted)
    records: list[ConsumerRecord | WholeBatch | BatchRun] = []
    at, end, room = 0, start, _MAX_GROWTH * len(data)
    next_run, ours = 0 if whole else len(data), partition.topic.startswith(_OWN_TOPICS)
    while room > 0 and at + _PREFIX.size <= len(data):
        _, length, version = _PREFIX.unpack_from(data, at)
        if at + _LENGTH_END + length > len(data):  # A fetch may end within a batch.
            break
        if at >= next_run:
            run = plain_batches(partition.topic, data, at)
            after = at + len(run.body)
            marked = ours and data.find(_OWN_MARK, at, after) >= 0
            if len(run.body) >= _MIN_RUN_BYTES and run.offset >= end and not marked:
                records.append(run)
                at, end = after, run.offset + 1
                continue
            next_run = max(after, at + _MIN_RUN_BYTES)
        try:
            stored, at = memoryview(data)[at : at + _LENGTH_END + length], at + _LENGTH_END + length
            batch = MemoryRecords(bytes(stored)).next_batch()
            if not (
                is_sound(stored) if version == _FORMAT and length > _LARGE_BYTES else batch.validate_crc()
            ):
                raise ValueError("its checksum is wrong")
            if version != _FORMAT:
                records += _records(partition, batch, end)
            elif transactions.counts(batch) and batch.next_offset > end:
                opened = WholeBatch.of(partition.topic, stored) if whole else None
                room -= len(opened.body) if opened else 0
                if opened and not (ours and _OWN_MARK in opened.body):
                    records += [opened] if opened.count else []
                else:
                    records += _records_with_any_headers(partition, batch, stored, end)
        except Exception as error:  # Each codec has errors of its own.
            if end == start:
                raise UnreadableBatchError(partition, start, str(error) or type(error).__name__) from error
            break
        end = max(end, batch.next_offset)
    return Unpacked(records, end)


class _Aborted:
    """Follows which producers are within an aborted transaction."""

    def __init__(self, transactions: Iterable[Sequence[int]]) -> None:
        self._ahead = sorted(((first, producer) for producer, first in transactions), reverse=True)
        self._producers: set[int] = set()

    def counts(self, batch: Any) -> bool:
        """Whether the next batch holds records that count."""
        while self._ahead and self._ahead[-1][0] < batch.next_offset:
            self._producers.add(self._ahead.pop()[1])
        if not batch.is_control_batch:
            return not (batch.is_transactional and batch.producer_id in self._producers)
        # Compaction empties a marker once all of its transaction is gone, and may keep the batch.
        if any(marker.key[: len(_ABORT)] == _ABORT for marker in batch):
            self._producers.discard(batch.producer_id)
        return False


def _records(partition: TopicPartition, batch: Iterable[Any], start: int) -> list[ConsumerRecord]:
    return [
        _record(partition, r.offset, r.timestamp, r.timestamp_type, r.key, r.value, r.headers)
        for r in batch
        if r.offset >= start
    ]


def _records_with_any_headers(
    partition: TopicPartition, batch: Any, stored: memoryview, start: int
) -> list[ConsumerRecord]:
    try:
        return _records(partition, batch, start)
    except UnicodeDecodeError:
        records = _leniently(partition, WholeBatch.of(partition.topic, stored))
        return [record for record in records if record.offset >= start]


def _leniently(partition: TopicPartition, batch: WholeBatch) -> Iterator[ConsumerRecord]:
    body, at = bytearray(batch.body), 0

    def number() -> int:
        nonlocal at
        value, at = decode_varint(body, at)
        return value

    def field() -> bytes | None:
        nonlocal at
        if (length := number()) < 0:
            return None
        at += length
        return bytes(body[at - length : at])

    for _ in range(batch.count):
        number()  # the length
        at += 1  # the attributes
        delay, step, key, value = number(), number(), field(), field()
        headers = [((field() or b"").decode(errors="replace"), field()) for _ in range(number())]
        timestamp = batch.max_timestamp if batch.timestamp_type else batch.first_timestamp + delay
        yield _record(
            partition, batch.base_offset + step, timestamp, batch.timestamp_type, key, value, headers
        )


def _record(
    partition: TopicPartition,
    offset: int,
    timestamp: int,
    timestamp_type: int,
    key: bytes | None,
    value: bytes | None,
    headers: Iterable[tuple[str, bytes | None]],
) -> ConsumerRecord:
    sizes = -1 if key is None else len(key), -1 if value is None else len(value)
    return ConsumerRecord(
        *partition, offset, timestamp, timestamp_type, key, value, None, *sizes, tuple(headers)
    )
