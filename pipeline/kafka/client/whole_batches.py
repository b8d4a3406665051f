"""Kafka's record batches taken whole, as a Python object for each record would be most of a router's work."""

import struct
from dataclasses import dataclass
from typing import ClassVar, Self

from aiokafka import TopicPartition, codec

from cutstream.pipeline.base.errors import UserError

# first offset, attributes, last offset less the first, first and greatest timestamps, number of records
_HEADER = struct.Struct(">q13xhiqq14xi")
_CODEC_BITS, _APPEND_TIME_BIT = 0x07, 0x08
_DECODERS = {
    0: bytes,
    1: codec.gzip_decode,
    2: codec.snappy_decode,
    3: codec.lz4_decode,
    4: codec.zstd_decode,
}


@dataclass(slots=True)
class WholeBatch:
    """A batch of format 2. Among a consumer's records it stands as one, at its last offset."""

    headers: ClassVar[tuple[()]] = ()

    topic: str
    base_offset: int
    offset: int
    first_timestamp: int
    max_timestamp: int
    timestamp_type: int
    count: int
    body: bytes
    """The records, decompressed."""

    @classmethod
    def of(cls, topic: str, stored: memoryview) -> Self:
        base, attributes, last, first_time, max_time, count = _HEADER.unpack_from(stored)
        if (decode := _DECODERS.get(attributes & _CODEC_BITS)) is None:
            raise ValueError("its compression is unknown")
        body = bytes(decode(bytes(stored[_HEADER.size :]))) if count else b""
        stamped = int(bool(attributes & _APPEND_TIME_BIT))
        return cls(topic, base, base + last, first_time, max_time, stamped, count, body)


class UnreadableBatchError(UserError):
    """Kafka holds bytes that no further fetch will make sense of."""

    def __init__(self, partition: TopicPartition, offset: int, cause: str) -> None:
        place = f"offset {offset:,} of {partition.topic}/{partition.partition}"
        super().__init__(f"the record batch at {place} is damaged: {cause}")
        self.partition, self.offset = partition, offset
