"""Runs of small record batches taken at once. A producer that does not linger makes a batch of each event."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.intrinsics import load_word

SMALL_BYTES = 2048
"""For a longer batch, Python's few microseconds cost less than a checksum without the processor's help."""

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


def small_batches(topic: str, data: bytes, at: int) -> BatchRun:
    """As many as follow each other from `at` on, which may be none."""
    heads, size, last_offset = _heads(np.frombuffer(data, np.uint8, offset=at))
    return BatchRun(topic, last_offset, heads, memoryview(data)[at : at + size])


def _crc_tables() -> Ints:
    """For CRC-32C. Table k is for a byte that k more follow."""
    tables = np.empty((8, 256), np.int64)
    remainders = np.arange(256)
    for table in tables:
        for _ in range(8):
            remainders = remainders >> 1 ^ (remainders & 1) * 0x82F63B78
        table[:] = remainders
    return tables


_CRC_TABLES = _crc_tables()


@kernel
def _crc(data: Bytes, at: int, end: int) -> int:
    crc = 0xFFFFFFFF
    while at + 8 <= end:
        word, crc, at = load_word(data, at) ^ crc, 0, at + 8
        for byte in range(8):
            crc ^= _CRC_TABLES[7 - byte, word >> 8 * byte & 0xFF]
    for place in range(at, end):
        crc = crc >> 8 ^ _CRC_TABLES[0, (crc ^ data[place]) & 0xFF]
    return crc ^ 0xFFFFFFFF


@kernel
def _big_endian(data: Bytes, at: int, size: int) -> int:
    value = 0
    for place in range(at, at + size):
        value = value << 8 | data[np.uint64(place)]
    return value


@kernel
def _heads(data: Bytes) -> tuple[Ints, int, int]:
    """The table of the batches, their size, and their last offset."""
    heads = np.empty((len(data) // _RECORDS, END + 1), np.int64)
    batches = at = last_offset = 0
    while at + _RECORDS <= len(data):
        end = at + _LENGTH_END + _big_endian(data, at + _LENGTH, 4)
        attributes, count = _big_endian(data, at + _ATTRIBUTES, 2), _big_endian(data, at + _COUNT, 4)
        plain = data[at + _VERSION] == 2 and not attributes & ~_APPEND_TIME_BIT
        if not (plain and 0 < count <= end - at - _RECORDS and end <= min(at + SMALL_BYTES, len(data))):
            break
        if _crc(data, at + _ATTRIBUTES, end) != _big_endian(data, at + _CRC, 4):
            break
        heads[batches, COUNT], heads[batches, BASE_OFFSET] = count, _big_endian(data, at, 8)
        heads[batches, FIRST_TIME] = _big_endian(data, at + _FIRST_TIME, 8)
        heads[batches, MAX_TIME], heads[batches, APPEND_TIME] = (
            _big_endian(data, at + _MAX_TIME, 8),
            attributes,
        )
        heads[batches, START], heads[batches, END] = at + _RECORDS, end
        last_offset = heads[batches, BASE_OFFSET] + _big_endian(data, at + _LAST_STEP, 4)
        batches, at = batches + 1, end
    return heads[:batches].copy(), at, last_offset
