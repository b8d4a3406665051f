"""The fast path for JSON events: a kernel finds the fields of flat objects, and makes no Python objects.

It takes only what it is sure to read as `objects.py` would: ASCII strings without escapes, and numbers
that Python would print the same way. Any other message, good or bad, is marked as unusual.
"""

from collections.abc import Collection

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Bytes, Ints
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import kernel

_OPEN, _CLOSE, _QUOTE, _COLON, _COMMA, _BACKSLASH, _MINUS, _POINT, _ZERO = b'{}":,\\-.0'
_SPACE, _TAB, _NEWLINE, _RETURN = b" \t\n\r"
_WORDS = Text.of(["null", "true", "false"])
_WORD_DATA, _WORD_STARTS, _WORD_ENDS = _WORDS.data, _WORDS.starts, _WORDS.ends
_NULL = 0
_NOWHERE = -1

_WHOLE_DIGITS = 18
"""Up to here an integer fits 64 bits."""
_FLOAT_DIGITS = 15
"""Up to here a decimal survives the trip through a float."""
_LEADING_ZEROS = 3
"""With more after its point, Python prints a fraction with an exponent."""


def flat_fields(messages: Text, keys: Collection[str]) -> tuple[dict[str, Text], Bools]:
    """Each key's values, and which messages are unusual. The values of those mean nothing."""
    wanted = Text.of(keys)
    spans = np.zeros((len(wanted), 2, len(messages)), np.int64)
    unusual = _scan(
        messages.data, messages.starts, messages.ends, wanted.data, wanted.starts, wanted.ends, spans
    )
    return {key: Text(messages.data, *span) for key, span in zip(keys, spans, strict=True)}, unusual


@kernel
def _byte(data: Bytes, at: int, end: int) -> int:
    """Zero past the end, which JSON allows nowhere."""
    return np.int64(data[np.uint64(at)]) if at < end else 0  # type: ignore[return-value]


@kernel
def _after_blanks(data: Bytes, at: int, end: int) -> int:
    while _byte(data, at, end) in (_SPACE, _TAB, _NEWLINE, _RETURN):
        at += 1
    return at


@kernel
def _after_digits(data: Bytes, at: int, end: int) -> int:
    while _ZERO <= _byte(data, at, end) <= _ZERO + 9:
        at += 1
    return at


@kernel
def _after_string(data: Bytes, at: int, end: int) -> int:
    while True:
        at += 1
        byte = _byte(data, at, end)
        if byte == _QUOTE:
            return at + 1
        if byte < _SPACE or byte > 127 or byte == _BACKSLASH:
            return _NOWHERE


@kernel
def _number(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """Where a number ends, and where Python's way of printing it does, if it starts alike."""
    first = at + (_byte(data, at, end) == _MINUS)
    point = _after_digits(data, first, end)
    small = _byte(data, first, end) == _ZERO
    if not 0 < point - first <= (1 if small else _WHOLE_DIGITS):
        return _NOWHERE, _NOWHERE
    if _byte(data, point, end) != _POINT:
        return point, _NOWHERE if small and first > at else point  # -0 loses its sign.
    after = _after_digits(data, point + 1, end)
    if after == point + 1:
        return _NOWHERE, _NOWHERE
    printed = after
    while printed > point + 2 and _byte(data, printed - 1, end) == _ZERO:
        printed -= 1
    zeros = 0
    while small and point + 1 + zeros < printed and _byte(data, point + 1 + zeros, end) == _ZERO:
        zeros += 1
    return after, printed if printed - first - 1 <= _FLOAT_DIGITS and zeros <= _LEADING_ZEROS else _NOWHERE


@kernel
def _find(data: Bytes, start: int, end: int, words: Bytes, starts: Ints, ends: Ints) -> int:
    """Which of the words data[start:end] is."""
    for word in range(len(starts)):
        if ends[word] - starts[word] == end - start:
            same = 0
            while start + same < end and data[start + same] == words[starts[word] + same]:
                same += 1
            if start + same == end:
                return word
    return _NOWHERE


@kernel
def _value(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """Where a value ends, and the span of its text. A value that may only be passed over has no text."""
    byte = _byte(data, at, end)
    if byte == _QUOTE:
        after = _after_string(data, at, end)
        return after, at + 1, after - 1
    if byte <= _ZERO + 9:
        after, printed = _number(data, at, end)
        return after, at, printed
    after = at
    while ord("a") <= _byte(data, after, end) <= ord("z"):
        after += 1
    word = _find(data, at, after, _WORD_DATA, _WORD_STARTS, _WORD_ENDS)
    return _NOWHERE if word == _NOWHERE else after, at, at if word == _NULL else _NOWHERE


@kernel
def _scan(
    data: Bytes, starts: Ints, ends: Ints, keys: Bytes, key_starts: Ints, key_ends: Ints, spans: Ints
) -> Bools:
    unusual = np.ones(len(starts), np.bool_)
    for row in range(len(starts)):
        end = ends[row]
        at = _after_blanks(data, starts[row], end)
        separator = _OPEN
        while _byte(data, at, end) == separator:
            key = _after_blanks(data, at + 1, end)
            at = _after_string(data, key, end)
            if _byte(data, key, end) != _QUOTE or at == _NOWHERE:
                break
            field = _find(data, key + 1, at - 1, keys, key_starts, key_ends)
            at = _after_blanks(data, at, end)
            if _byte(data, at, end) != _COLON:
                break
            at, text_start, text_end = _value(data, _after_blanks(data, at + 1, end), end)
            if at == _NOWHERE or (field != _NOWHERE and text_end == _NOWHERE):
                break
            if field != _NOWHERE:  # Of a repeated key, the last counts.
                spans[field, 0, row], spans[field, 1, row] = text_start, text_end
            at = _after_blanks(data, at, end)
            if _byte(data, at, end) == _CLOSE:
                unusual[row] = _after_blanks(data, at + 1, end) < end
            separator = _COMMA
    return unusual
