"""The scalars of binary formats, as the columns that the same events would give in JSON."""

import decimal
from collections.abc import Callable

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Bytes, Ints
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.readers.messages.objects import spelt
from cutstream.pipeline.readers.messages.values import SCALAR, Values, each_bytes

_EXACT_POWERS = 22
"""Up to this power of ten, and below 2^53, one division rounds as reading the decimal would."""
_MAX_DECIMAL_BYTES = _MAX_SCALE = 512


def scalars(column: Column, kind: int = SCALAR) -> Values:
    return Values(column, np.full(len(column), kind, np.uint8))


def converted(spans: Text, convert: Callable[[bytes], object]) -> Values:
    return scalars(Text.of(map(spelt, map(convert, each_bytes(spans)))))


def instants(counts: Ints, unit: str, zone: bytes) -> Text:
    """Counts of a numpy time unit since the epoch, in ISO 8601."""
    spelling = np.strings.add(counts.astype(f"datetime64[{unit}]").astype(np.bytes_), zone)
    starts = np.arange(len(counts)) * spelling.itemsize
    return Text(spelling.view(np.uint8), starts, starts + np.strings.str_len(spelling))


def decimal_of(unscaled: bytes, scale: int) -> decimal.Decimal:
    """From a big-endian two's complement. One of absurd size is not a number."""
    if len(unscaled) > _MAX_DECIMAL_BYTES or abs(scale) > _MAX_SCALE:
        return decimal.Decimal("NaN")
    return decimal.Decimal(f"{int.from_bytes(unscaled, signed=True)}e{-scale}")


def decimals(unscaled: Text, scale: int) -> Values:
    """`decimal_of` for a column."""
    whole, exact = _big_endian(unscaled.data, unscaled.starts, unscaled.ends)
    if not 0 <= scale <= _EXACT_POWERS:
        return converted(unscaled, lambda value: decimal_of(value, scale))
    rest = np.flatnonzero(~exact)
    long = converted(unscaled.take(rest), lambda value: decimal_of(value, scale))
    return scalars(whole / 10.0**scale if scale else whole).patched(rest, long)


@kernel
def _big_endian(data: Bytes, starts: Ints, ends: Ints) -> tuple[Ints, Bools]:
    """Each integer, and whether it is small enough for a float to hold."""
    whole, exact = np.zeros(len(starts), np.int64), np.ones(len(starts), np.bool_)
    for row in range(len(starts)):
        value = -1 if starts[row] < ends[row] and data[starts[row]] >= 128 else 0
        for at in range(starts[row], ends[row]):
            value = value << 8 | data[at]
            exact[row] &= -(1 << 53) < value < 1 << 53
        whole[row] = value
    return whole, exact
