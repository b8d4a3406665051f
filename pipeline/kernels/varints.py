"""The signed integers of varying length that Kafka's records and Avro share."""

import numpy as np

from cutstream.pipeline.base.arrays import Bytes
from cutstream.pipeline.kernels.compiling import kernel


def zigzag(number: int) -> bytes:
    bits, encoded = number << 1 ^ number >> 63, bytearray()
    while bits >= 0x80:
        encoded.append(bits & 0x7F | 0x80)
        bits >>= 7
    return bytes([*encoded, bits])


@kernel
def zigzag_at(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """An integer, and where it ends: past `end` if it is cut short or overflows."""
    bits = shift = 0
    while at < end and shift < 64:
        byte = np.int64(data[np.uint64(at)])
        bits |= (byte & 0x7F) << shift  # type: ignore[assignment]
        at, shift = at + 1, shift + 7
        if byte < (0x80 if shift < 64 else 2):
            return (bits >> 1 & (1 << 63) - 1) ^ -(bits & 1), at
    return 0, end + 1
