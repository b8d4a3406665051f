"""Kernels for JSON's strings and numbers. They accept nothing that orjson would refuse."""

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Bytes, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.intrinsics import load_word, trailing_zeros
from cutstream.pipeline.kernels.lookahead import fetch_later_cell

NOWHERE = -1

_QUOTE, _BACKSLASH, _MINUS, _PLUS, _POINT, _ZERO, _E, _U = b'"\\-+.0eu'
_SPACE, _TAB, _NEWLINE, _RETURN = b" \t\n\r"
_LOWER_CASE = 32
_ONES = 0x0101010101010101
_HIGH_BITS = ~(0x7F * _ONES)

_ESCAPES = np.zeros(256, np.uint8)
_ESCAPES[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_HEX = np.full(256, -1, np.int8)
_HEX[list(b"0123456789abcdefABCDEF")] = [*range(16), *range(10, 16)]

_WHOLE_DIGITS, _EXPONENT_DIGITS = 200, 2
"""Up to these a number is sure to be finite as a float."""


@kernel
def byte_at(data: Bytes, at: int, end: int) -> int:
    """Zero past the end, which JSON allows nowhere."""
    return np.int64(data[np.uint64(at)]) if at < end else 0  # type: ignore[return-value]


@kernel
def after_blanks(data: Bytes, at: int, end: int) -> int:
    while True:
        byte = byte_at(data, at, end)
        if byte > _SPACE or (byte != _SPACE and byte != _TAB and byte != _NEWLINE and byte != _RETURN):
            return at
        at += 1


@kernel
def after_plain(data: Bytes, at: int, end: int) -> int:
    """Pass over printable ASCII other than quotes and backslashes, eight bytes at a time."""
    while at + 8 <= end:
        word = load_word(data, at)
        marks = ((word ^ _QUOTE * _ONES) - _ONES) | ((word ^ _BACKSLASH * _ONES) - _ONES)
        # A borrow can mark a plain byte, but only above one that is rightly marked.
        marks = (marks | (word - _SPACE * _ONES) | word) & _HIGH_BITS
        if marks:
            return at + (trailing_zeros(marks) >> 3)
        at += 8
    while True:
        byte = byte_at(data, at, end)
        if byte < _SPACE or byte > 127 or byte in (_QUOTE, _BACKSLASH):
            return at
        at += 1


@kernel
def closing_quote(data: Bytes, at: int, end: int) -> tuple[int, bool]:
    """Where the string that `at` is in ends, and whether it has escapes from there on."""
    escaped = False
    while at != NOWHERE:
        at = after_plain(data, at, end)
        byte = byte_at(data, at, end)
        if byte == _QUOTE:
            break
        escaped |= byte == _BACKSLASH
        at = _escape(data, at, end)[0] if byte == _BACKSLASH else after_wide_character(data, at, end)
    return at, escaped


@kernel
def after_wide_character(data: Bytes, at: int, end: int) -> int:
    """Pass over one character beyond ASCII, if it is well-formed UTF-8."""
    lead = byte_at(data, at, end)
    size = 2 + (lead >= 0xE0) + (lead >= 0xF0)
    low = 0xA0 if lead == 0xE0 else 0x90 if lead == 0xF0 else 0x80  # not overlong
    high = 0x9F if lead == 0xED else 0x8F if lead == 0xF4 else 0xBF  # no surrogate, and within Unicode
    valid = 0xC2 <= lead <= 0xF4
    for i in range(1, size):
        valid &= low <= byte_at(data, at + i, end) <= high
        low, high = 0x80, 0xBF
    return at + size if valid else NOWHERE


@kernel
def are_utf8(data: Bytes, starts: Ints, ends: Ints) -> Bools:
    valid = np.empty(len(starts), np.bool_)
    for row in range(len(starts)):
        fetch_later_cell(data, starts, ends, row)
        at, end = starts[row], ends[row]
        while NOWHERE < at < end:
            if at + 8 <= end and not load_word(data, at) & _HIGH_BITS:
                at += 8
            else:
                at = at + 1 if byte_at(data, at, end) < 128 else after_wide_character(data, at, end)
        valid[row] = at != NOWHERE
    return valid


@kernel
def _escape(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """Where an escape ends, and its code point. A surrogate must be one of a pair."""
    letter = byte_at(data, at + 1, end)
    if letter != _U:
        return at + 2 if _ESCAPES[letter] else NOWHERE, np.int64(_ESCAPES[letter])  # type: ignore[return-value]
    code = _code_unit(data, at, end)
    if not 0xD800 <= code <= 0xDFFF:
        return at + 6 if code >= 0 else NOWHERE, code
    low = _code_unit(data, at + 6, end)
    paired = code < 0xDC00 <= low <= 0xDFFF
    return at + 12 if paired else NOWHERE, 0x10000 + ((code & 0x3FF) << 10) + (low & 0x3FF)


@kernel
def _code_unit(data: Bytes, at: int, end: int) -> int:
    """The number in an escape like \\u00e9, or a negative one."""
    code = 0 if byte_at(data, at, end) == _BACKSLASH and byte_at(data, at + 1, end) == _U else -1
    for i in range(2, 6):
        code = code << 4 | _HEX[byte_at(data, at + i, end)]
    return code


@kernel
def unescape(data: Bytes, at: int, end: int, out: Bytes, size: int) -> int:
    """Append a valid string's characters to out[:size], and give the new size. They never grow."""
    while at < end:
        if data[at] != _BACKSLASH:
            out[size] = data[at]
            at, size = at + 1, size + 1
            continue
        at, code = _escape(data, at, end)
        more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)
        out[size] = (0xFF80 >> more & 0xFF if more else 0) | code >> 6 * more
        for i in range(1, more + 1):
            out[size + i] = 0x80 | code >> 6 * (more - i) & 0x3F
        size += more + 1
    return size


@kernel
def _after_digits(data: Bytes, at: int, end: int) -> int:
    while _ZERO <= byte_at(data, at, end) <= _ZERO + 9:
        at += 1
    return at


@kernel
def after_number(data: Bytes, at: int, end: int) -> tuple[int, bool]:
    """Where a number ends, and whether it is an integer as Python would write it."""
    first = at + (byte_at(data, at, end) == _MINUS)
    zero = byte_at(data, first, end) == _ZERO
    point = after = _after_digits(data, first, end)
    valid = 0 < point - first <= (1 if zero else _WHOLE_DIGITS)
    if byte_at(data, point, end) == _POINT:
        after = _after_digits(data, point + 1, end)
        valid &= after > point + 1
    if byte_at(data, after, end) | _LOWER_CASE == _E:
        sign = byte_at(data, after + 1, end)
        exponent = after + 1 + (sign in (_MINUS, _PLUS))
        after = _after_digits(data, exponent, end)
        valid &= after > exponent and (sign == _MINUS or after - exponent <= _EXPONENT_DIGITS)
    return after if valid else NOWHERE, after == point and not (zero and first > at)
