"""A partition's records as columns, whether they came one by one or in whole batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Self

import numpy as np
from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.base.arrays import Array, Bools, Bytes, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kafka.client.whole_batches import WholeBatch
from cutstream.pipeline.kernels.compiling import kernel

_OFFSET, _TIMESTAMP, _START, _LENGTH = range(4)
_COLUMNS = 4
_NULL = -1
"""The length of a key or value that is absent."""
_HEAD = attrgetter("count", "base_offset", "first_timestamp", "max_timestamp", "timestamp_type")


@dataclass(frozen=True)
class RecordColumns:
    offsets: Ints
    timestamps: Ints
    """In milliseconds."""
    values: Text
    tombstones: Bools

    @classmethod
    def of(cls, records: Sequence[ConsumerRecord | WholeBatch], start: int) -> Self:
        """The records from offset `start` on. The first batch may begin before it."""
        data, tables = bytearray(), [np.empty((_COLUMNS, 0), np.int64)]
        for kind, run in groupby(records, type):
            tables.append((_from_batches if kind is WholeBatch else _from_records)(list(run), data))
        table = np.concatenate(tables, axis=1)
        offsets, timestamps, starts, lengths = table[:, np.searchsorted(table[_OFFSET], start) :]
        values = Text(np.frombuffer(data, np.uint8), starts, starts + np.maximum(lengths, 0))
        return cls(offsets, timestamps, values, lengths == _NULL)

    def take(self, rows: Array) -> Self:
        return type(self)(
            self.offsets[rows], self.timestamps[rows], self.values.take(rows), self.tombstones[rows]
        )

    def record(self, partition: TopicPartition, row: int) -> ConsumerRecord:
        """As much of one record as a dead letter needs."""
        value = self.values.data[self.values.starts[row] : self.values.ends[row]].tobytes()
        offset, timestamp = int(self.offsets[row]), int(self.timestamps[row])
        return ConsumerRecord(*partition, offset, timestamp, 0, None, value, None, _NULL, len(value), ())


def _from_records(records: Sequence[ConsumerRecord], data: bytearray) -> Ints:
    """Append the values to `data`, and give a column for each record."""
    table = np.empty((_COLUMNS, len(records)), np.int64)
    table[_OFFSET] = list(map(attrgetter("offset"), records))
    # The oldest message format has no timestamps.
    table[_TIMESTAMP] = np.nan_to_num(np.array(list(map(attrgetter("timestamp"), records)), float), nan=_NULL)
    values = np.fromiter(map(attrgetter("value"), records), object, len(records))
    tombstones = np.equal(values, np.array(None))
    values[tombstones] = b""
    lengths = np.fromiter(map(len, values), np.int64, len(values))
    table[_LENGTH] = np.where(tombstones, _NULL, lengths)
    table[_START] = len(data) + np.cumsum(lengths) - lengths
    data += b"".join(values)
    return table


def _from_batches(batches: Sequence[WholeBatch], data: bytearray) -> Ints:
    heads = np.array(list(map(_HEAD, batches)), np.int64)
    bounds = np.cumsum([len(data), *(len(batch.body) for batch in batches)])
    data += b"".join(batch.body for batch in batches)  # Growing by steps would copy it many times.
    if (heads[:, 0] <= np.diff(bounds)).all():
        table = np.empty((_COLUMNS, heads[:, 0].sum()), np.int64)
        if _split(np.frombuffer(data, np.uint8), bounds, heads, table):
            return table
    raise UserError(
        f"a record batch of {batches[0].topic} before offset {batches[-1].offset + 1:,} is damaged"
    )


@kernel
def _varint(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """A zigzag integer, and where it ends: past `end` if it is cut short."""
    bits = shift = 0
    while 0 <= at < end and shift < 64:
        byte = data[np.uint64(at)]
        bits |= (byte & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if byte < 0x80:
            return (bits >> 1 & (1 << 63) - 1) ^ -(bits & 1), at
    return 0, end + 1


@kernel
def _split(data: Bytes, bounds: Ints, heads: Ints, table: Ints) -> bool:
    """Fill in a column for each record of Kafka's format 2. False if the lengths do not add up."""
    row = 0
    for batch in range(len(heads)):
        at, end = bounds[batch], bounds[batch + 1]
        for _ in range(heads[batch, 0]):
            size, start = _varint(data, at, end)
            delay, at = _varint(data, start + 1, end)
            step, at = _varint(data, at, end)
            key_length, at = _varint(data, at, end)
            length, at = _varint(data, at + max(key_length, 0), end)
            if not (0 < size <= end - start and max(length, 0) <= start + size - at):
                return False
            table[_OFFSET, row] = heads[batch, 1] + step
            # Under LogAppendTime the broker stamps only the batch.
            table[_TIMESTAMP, row] = heads[batch, 3] if heads[batch, 4] else heads[batch, 2] + delay
            table[_START, row], table[_LENGTH, row] = at, max(length, _NULL)
            at, row = start + size, row + 1
        if at != end:
            return False
    return True
