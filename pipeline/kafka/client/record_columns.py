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
from cutstream.pipeline.kafka.client.batch_runs import (
    APPEND_TIME,
    BASE_OFFSET,
    COUNT,
    END,
    FIRST_TIME,
    MAX_TIME,
    START,
    BatchRun,
)
from cutstream.pipeline.kafka.client.whole_batches import WholeBatch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.lookahead import fetch_beyond
from cutstream.pipeline.kernels.varints import zigzag, zigzag_at

_OFFSET, _TIMESTAMP, _START, _LENGTH, _KEY_START, _KEY_END, _END = range(7)
_COLUMNS = 7
_NULL = -1
"""The length of a key or value that is absent."""
_HEAD = attrgetter("count", "base_offset", "first_timestamp", "max_timestamp", "timestamp_type")
_Piece = bytes | memoryview


@dataclass(frozen=True)
class RecordColumns:
    offsets: Ints
    timestamps: Ints
    """In milliseconds."""
    values: Text
    tombstones: Bools
    keys: Text
    """A key that is absent is empty."""
    headers: Text
    """As Kafka encodes them."""

    @classmethod
    def of(cls, records: Sequence[ConsumerRecord | WholeBatch | BatchRun], start: int) -> Self:
        """The records from offset `start` on. The first batch may begin before it."""
        pieces: list[_Piece] = []
        runs = [(kind is ConsumerRecord, list(run)) for kind, run in groupby(records, type)]
        layouts = [(_from_records if single else _heads)(run, pieces) for single, run in runs]
        data = np.frombuffer(bytearray().join(pieces), np.uint8)
        tables = [np.empty((_COLUMNS, 0), np.int64)]
        for (single, run), layout in zip(runs, layouts, strict=True):
            tables.append(layout if single else _from_batches(run, layout, data))
        table = tables[1] if len(tables) == 2 else np.concatenate(tables, axis=1)
        first = np.searchsorted(table[_OFFSET], start)
        offsets, timestamps, starts, lengths, key_starts, key_ends, ends = table[:, first:]
        values = Text(data, starts, starts + np.maximum(lengths, 0))
        keys, headers = Text(values.data, key_starts, key_ends), Text(values.data, values.ends, ends)
        return cls(offsets, timestamps, values, lengths == _NULL, keys, headers)

    def take(self, rows: Array) -> Self:
        values, keys, headers = (text.take(rows) for text in (self.values, self.keys, self.headers))
        return type(self)(
            self.offsets[rows], self.timestamps[rows], values, self.tombstones[rows], keys, headers
        )

    def header(self, name: bytes) -> Text:
        """Each record's last header of this name, or nothing."""
        data, wanted = self.headers.data, np.frombuffer(bytearray(name), np.uint8)
        return Text(data, *_find_header(data, self.headers.starts, self.headers.ends, wanted))

    def record(self, partition: TopicPartition, row: int) -> ConsumerRecord:
        """As much of one record as a dead letter needs."""
        value = self.values.data[self.values.starts[row] : self.values.ends[row]].tobytes()
        offset, timestamp = int(self.offsets[row]), int(self.timestamps[row])
        return ConsumerRecord(*partition, offset, timestamp, 0, None, value, None, _NULL, len(value), ())


def _from_records(records: Sequence[ConsumerRecord], pieces: list[_Piece]) -> Ints:
    """Add to `pieces`, and give a column for each. Only old formats and a few odd batches come so."""
    table = np.empty((_COLUMNS, len(records)), np.int64)
    table[_OFFSET] = list(map(attrgetter("offset"), records))
    # The oldest message format has no timestamps.
    table[_TIMESTAMP] = np.nan_to_num(np.array(list(map(attrgetter("timestamp"), records)), float), nan=_NULL)
    parts = [part or b"" for r in records for part in (r.key, r.value, r.headers and _encoded(r.headers))]
    bounds = np.cumsum([sum(map(len, pieces)), *map(len, parts)])
    table[_KEY_START], table[_KEY_END], table[_END] = bounds[:-1:3], bounds[1::3], bounds[3::3]
    table[_START] = table[_KEY_END]
    table[_LENGTH] = [_NULL if record.value is None else len(record.value) for record in records]
    pieces.append(b"".join(parts))
    return table


def _encoded(headers: Sequence[tuple[str, bytes | None]]) -> bytearray:
    encoded = bytearray(zigzag(len(headers)))
    for name, value in headers:
        for part in (name.encode(), value or b""):
            encoded += zigzag(len(part)) + part
    return encoded


def _heads(batches: Sequence[WholeBatch | BatchRun], pieces: list[_Piece]) -> Ints:
    """Add to `pieces`, and give a row for each batch."""
    bounds = np.cumsum([sum(map(len, pieces)), *(len(batch.body) for batch in batches)])
    if runs := [run.heads for run in batches if isinstance(run, BatchRun)]:
        heads = np.concatenate(runs)
        heads[:, START:] += np.repeat(bounds[:-1], list(map(len, runs)))[:, None]
    else:
        heads = np.column_stack([list(map(_HEAD, batches)), bounds[:-1], bounds[1:]])
    pieces += [batch.body for batch in batches]
    return heads


def _from_batches(batches: Sequence[WholeBatch | BatchRun], heads: Ints, data: Bytes) -> Ints:
    if ((heads[:, COUNT] >= 0) & (heads[:, COUNT] <= heads[:, END] - heads[:, START])).all():
        table = np.empty((_COLUMNS, heads[:, COUNT].sum()), np.int64)
        if _split(data, heads, table):
            return table
    raise UserError(
        f"a record batch of {batches[0].topic} before offset {batches[-1].offset + 1:,} is damaged"
    )


@kernel
def _split(data: Bytes, heads: Ints, table: Ints) -> bool:
    """Fill in a column for each record of Kafka's format 2. False if the lengths do not add up."""
    row = 0
    for batch in range(len(heads)):
        at, end = heads[batch, START], heads[batch, END]
        for _ in range(heads[batch, COUNT]):
            size, start = zigzag_at(data, at, end)
            delay, at = zigzag_at(data, start + 1, end)
            step, at = zigzag_at(data, at, end)
            key_length, key = zigzag_at(data, at, end)
            key_end = key + min(max(key_length, 0), end)
            length, at = zigzag_at(data, key_end, end)
            if not (0 < size <= end - start and max(length, 0) <= start + size - at):
                return False
            table[_OFFSET, row] = heads[batch, BASE_OFFSET] + step
            # Under LogAppendTime the broker stamps only the batch.
            stamped = heads[batch, APPEND_TIME]
            table[_TIMESTAMP, row] = heads[batch, MAX_TIME] if stamped else heads[batch, FIRST_TIME] + delay
            table[_START, row], table[_LENGTH, row] = at, max(length, _NULL)
            table[_KEY_START, row], table[_KEY_END, row], table[_END, row] = key, key_end, start + size
            fetch_beyond(data, start, start + size)
            at, row = start + size, row + 1
        if at != end:
            return False
    return True


@kernel
def _find_header(data: Bytes, starts: Ints, ends: Ints, name: Bytes) -> Ints:
    spans = np.zeros((2, len(starts)), np.int64)
    for row in range(len(starts)):
        end = ends[row]
        at = zigzag_at(data, starts[row], end)[1]
        while at < end:
            name_length, name_start = zigzag_at(data, at, end)
            length, start = zigzag_at(data, name_start + min(max(name_length, 0), end), end)
            at = start + min(max(length, 0), end)
            same = at <= end and name_length == len(name)
            for i in range(len(name) if same else 0):
                same &= data[name_start + i] == name[i]
            if same:
                spans[0, row], spans[1, row] = start, at
    return spans
