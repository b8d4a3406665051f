"""The fast path for the commonest large file: rows of plain whole numbers, and nothing else."""

import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.intrinsics import load_word, trailing_zeros
from cutstream.pipeline.readers.delimited.tokenizer import Dialect
from cutstream.pipeline.readers.lines import Block

_NEWLINE, _RETURN, _ZERO = b"\n\r0"
_PADDING = 24
_POWERS_OF_TEN = 10 ** np.arange(9)
_EACH_BYTE = 0x0101010101010101
_HIGH_HALVES = ~(0x0F * _EACH_BYTE)


def integer_columns(block: Block, dialect: Dialect) -> Ints | None:
    """A row of the result for each column, or None if any line needs the tokenizer."""
    first = block.data[: block.data.find(b"\n")]
    if first.strip(b"0123456789\r" + dialect.delimiter.encode()) or block.lines * dialect.width > len(
        block.data
    ):
        return None
    data = np.frombuffer(block.data + bytes(_PADDING), np.uint8)
    columns = np.empty((dialect.width, block.lines), np.int64)
    return columns if _parse(data, ord(dialect.delimiter), columns) else None


@kernel
def _leading_digits(word: int) -> tuple[int, int]:
    """How many of a word's first bytes are digits, and their value, by arithmetic on all eight at once."""
    word ^= _ZERO * _EACH_BYTE
    count = trailing_zeros((word | word + 6 * _EACH_BYTE) & _HIGH_HALVES) >> 3
    word = word << 4 * (8 - count) << 4 * (8 - count)  # One shift by 64 would be undefined.
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
    return count, (word * 10000 + (word >> 32)) & 0xFFFFFFFF


@kernel
def _parse(data: Bytes, delimiter: int, columns: Ints) -> bool:
    width, rows = columns.shape
    at = 0
    for row in range(rows):
        for column in range(width):
            first = data[np.uint64(at)]
            digits, value = _leading_digits(load_word(data, at))
            if digits == 8:
                more, rest = _leading_digits(load_word(data, at + 8))
                digits, value = 8 + more, value * _POWERS_OF_TEN[more] + rest
            if digits == 0 or (first == _ZERO and digits > 1):  # 007 is not 7.
                return False
            columns[column, row] = value
            at += digits + 1
            after = data[np.uint64(at - 1)]
            if column + 1 < width:
                if after != delimiter:
                    return False
            elif after == _RETURN and data[at] == _NEWLINE:
                at += 1
            elif after != _NEWLINE:
                return False
    return True
