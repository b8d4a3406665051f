"""Runs of record batches taken at once. A producer that does not linger makes a batch of each event."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Ints
from cutstream.pipeline.kafka.client.checksums import crc32c
from cutstream.pipeline.kernels.compiling import kernel

COUNT, BASE_OFFSET, FIRST_TIME, MAX_TIME, APPEND_TIME, START, END = range(7)
"""The columns of a table of batches. The last two are where a batch's records lie."""

# Where the fields of a batch of format 2 start.
_LENGTH, _LENGTH_END, _VERSION, _CRC, _ATTRIBUTES = 8, 12, 16, 17, 21
_LAST_STEP, _FIRST_TIME, _MAX_TIME, _COUNT, _RECORDS = 23, 27, 35, 57, 61
_APPEND_TIME_BIT = 0x08


@dataclass(slots=True)
class BatchRun:
    """Batches that are sound, not compressed and in no transaction. It stands as one record, the last."""

    headers: ClassVar[tuple[()]] = ()

    topic: str
    offset: int
    heads: Ints
    body: memoryview


def plain_batches(topic: str, data: bytes, at: int) -> BatchRun:
    """As many as follow each other from `at` on, which may be none."""
    heads, size, last_offset = _heads(np.frombuffer(data, np.uint8, offset=at))
    return BatchRun(topic, last_offset, heads, memoryview(data)[at : at + size])


def is_sound(stored: memoryview) -> bool:
    """Whether a batch of format 2 has the right checksum."""
    data = np.frombuffer(stored, np.uint8)
    return crc32c(data, _ATTRIBUTES, len(data)) == int.from_bytes(stored[_CRC:_ATTRIBUTES])


@kernel
def _big_endian(data: Bytes, at: int, size: int) -> int:
    value = 0
    for place in range(at, at + size):
        value = value << 8 | data[np.uint64(place)]
    return value


@kernel
def _end_if_plain(data: Bytes, at: int) -> int:
    """Where a batch ends, or else zero."""
    if at + _RECORDS > len(data) or data[at + _VERSION] != 2:
        return 0
    end = at + _LENGTH_END + _big_endian(data, at + _LENGTH, 4)
    plain = not _big_endian(data, at + _ATTRIBUTES, 2) & ~_APPEND_TIME_BIT
    if not (plain and 0 < _big_endian(data, at + _COUNT, 4) <= end - at - _RECORDS and end <= len(data)):
        return 0
    return end if crc32c(data, at + _ATTRIBUTES, end) == _big_endian(data, at + _CRC, 4) else 0


@kernel
def _heads(data: Bytes) -> tuple[Ints, int, int]:
    """The table of the batches, their size, and their last offset."""
    batches = at = last_offset = 0
    while True:
        end = _end_if_plain(data, at)
        if not end:
            break
        batches, at = batches + 1, end
    heads, at = np.empty((batches, END + 1), np.int64), 0
    for batch in range(batches):
        heads[batch, COUNT] = _big_endian(data, at + _COUNT, 4)
        heads[batch, BASE_OFFSET] = _big_endian(data, at, 8)
        heads[batch, FIRST_TIME] = _big_endian(data, at + _FIRST_TIME, 8)
        heads[batch, MAX_TIME] = _big_endian(data, at + _MAX_TIME, 8)
        heads[batch, APPEND_TIME] = _big_endian(data, at + _ATTRIBUTES, 2)
        last_offset = heads[batch, BASE_OFFSET] + _big_endian(data, at + _LAST_STEP, 4)
        heads[batch, START] = at + _RECORDS
        heads[batch, END] = at = at + _LENGTH_END + _big_endian(data, at + _LENGTH, 4)
    return heads, at, last_offset
