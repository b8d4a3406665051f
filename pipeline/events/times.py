"""The usual spellings of a time, as microseconds since the Unix epoch."""

import re

import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Floats, Ints
from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.columns import Column, as_text, cell, missing, numbers
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import kernel

TIME = "time"
NO_TIME = -(1 << 62)
"""Earlier than any time, with room to subtract from."""
TIME_LIMIT = 253_402_300_800 * 10**6
"""The start of the year 10000. Times lie nearer to the epoch than this."""

# A count below 10^11 is of seconds, which reaches the year 5138. Each finer unit so starts in 1973.
_UNIT_LIMITS = np.array([10**11, 10**14, 10**17])
_MICROS_UP = np.array([10**6, 10**3, 1, 1])
_MICROS_DOWN = np.array([1, 1, 1, 10**3])
_DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MINUS, _PLUS, _POINT, _COMMA, _SLASH, _COLON, _SPACE, _ZERO, _T, _Z = b"-+.,/: 0tz"
_LOWER_CASE = 32

_YEAR_LAST = re.compile(r"\d{1,2}([-/.])\d{1,2}\1\d{2,4}\b")
_REWRITES = (  # Each turns a rarer spelling into one that is nearer to ISO 8601.
    (r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", ""),
    (r"(?i) ?(utc|gmt)$", ""),
    (r"(?i) ?(utc|gmt)([+-])", r"\2"),
    (r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", r"\1-\2-\3T\4:\5:\6"),
    (r"^(\d{1,2})(?:st|nd|rd|th|\.)?[ -]([A-Za-z]{3,9})\.?,?[ -](\d{4}),?", r"\3-\2-\1"),
    (r"^([A-Za-z]{3,9})\.? (\d{1,2})(?:st|nd|rd|th)?,? (\d{4}),?", r"\3-\1-\2"),
)
_MONTHS = (
    *("jan(uary)?", "feb(ruary)?", "mar(ch)?", "apr(il)?", "may", "june?", "july?", "aug(ust)?"),
    *("sep(t|tember)?", "oct(ober)?", "nov(ember)?", "dec(ember)?"),
)


def decode_times(column: Column, faults: Faults) -> Ints:
    """Each time, or NO_TIME where it is missing or bad. A bad one is also a fault."""
    if isinstance(column, np.ndarray):
        times = _from_integers(column) if column.dtype == np.int64 else _from_floats(column)
    else:
        column = as_text(column)
        times = _parse(column.data, column.starts, column.ends)
        for other_spelling in (_other_numbers, _other_dates):
            rest = np.flatnonzero((times == NO_TIME) & ~missing(column))
            if len(rest):
                times[rest] = other_spelling(column.take(rest))
    times[np.abs(times) >= TIME_LIMIT] = NO_TIME
    faults.add((times == NO_TIME) & ~missing(column), lambda row: _why_no_time(cell(column, row)))
    return times


def _why_no_time(text: str) -> str:
    if _YEAR_LAST.match(text):
        # Even 25/12/2024 is refused, or else a file would be read on some days of the month only.
        cause = "is ambiguous, as such dates may have the day or the month first; write it year first"
        return f"time {quoted(text)} {cause}, like 2024-01-31"
    return f"time {quoted(text)} is neither a Unix time nor a valid date like 2024-01-31T09:30:00Z"


def _from_integers(counts: Ints) -> Ints:
    unit = np.searchsorted(_UNIT_LIMITS, np.abs(counts), "right")
    return np.where(counts > NO_TIME, counts * _MICROS_UP[unit] // _MICROS_DOWN[unit], NO_TIME)


def _from_floats(counts: Floats) -> Ints:
    valid = np.abs(counts) < 2.0**63
    counts = np.where(valid, counts, 0)
    whole = np.floor(counts)
    scale = _MICROS_UP[np.searchsorted(_UNIT_LIMITS, np.abs(whole), "right")]
    fraction = np.rint((counts - whole) * scale).astype(np.int64)
    return np.where(valid, _from_integers(whole.astype(np.int64)) + fraction, NO_TIME)


def _other_numbers(text: Text) -> Ints:
    return _from_floats(numbers(text))


def _other_dates(text: Text) -> Ints:
    import pyarrow.compute as pc

    from cutstream.pipeline.events.arrow import from_arrow, to_arrow

    strings = to_arrow(text)
    months = [(rf"(?i)^(\d{{4}})-{name}-", rf"\1-{n}-") for n, name in enumerate(_MONTHS, 1)]
    for pattern, replacement in (*_REWRITES, *months):
        strings = pc.replace_substring_regex(strings, pattern, replacement, max_replacements=1)
    text = as_text(from_arrow(strings, "time"))
    return _parse(text.data, text.starts, text.ends)


@kernel
def _parse(data: Bytes, starts: Ints, ends: Ints) -> Ints:
    """Read whole numbers, which a float would round, and dates that start with the year."""
    times = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        start, end = starts[row], ends[row]
        count, i = _digits(data, start, min(end, start + 19))
        if start < i == end and count >= 0:
            unit = 0
            while unit < 3 and count >= _UNIT_LIMITS[unit]:
                unit += 1
            times[row] = count * _MICROS_UP[unit] // _MICROS_DOWN[unit]
        else:
            times[row] = _date(data, i, end, count) if i - start == 4 else NO_TIME
    return times


@kernel
def _date(data: Bytes, i: int, end: int, year: int) -> int:
    """Read on from the end of the year."""
    mark = _peek(data, i, end)
    month, i = _digits(data, i + 1, min(end, i + 3))
    if not (mark in (_MINUS, _SLASH, _POINT) and _peek(data, i, end) == mark and 1 <= month <= 12):
        return NO_TIME
    day, i = _digits(data, i + 1, min(end, i + 3))
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if not 1 <= day <= _DAYS_IN_MONTH[month - 1] + (leap and month == 2):
        return NO_TIME
    days = 365 * (year - 1970) + (year - 1969) // 4 - (year - 1901) // 100 + (year - 1601) // 400
    days += day - 1 + (leap and month > 2)
    for earlier in range(month - 1):
        days += _DAYS_IN_MONTH[earlier]
    if i == end:
        return days * 86_400_000_000
    micros = _time_of_day(data, i + 1, end) if data[i] == _SPACE or data[i] | _LOWER_CASE == _T else NO_TIME
    return NO_TIME if micros == NO_TIME else days * 86_400_000_000 + micros


@kernel
def _time_of_day(data: Bytes, start: int, end: int) -> int:
    """Read 9:30[:00[.25]][ PM][zone], as microseconds since midnight in UTC."""
    hour, colon = _digits(data, start, min(end, start + 2))
    minute, i = _digits(data, colon + 1, min(end, colon + 3))
    valid = colon > start and _peek(data, colon, end) == _COLON and i == colon + 3
    second = micros = 0
    if _peek(data, i, end) == _COLON:
        second, i = _digits(data, i + 1, min(end, i + 3))
        valid &= i == colon + 6
        if _peek(data, i, end) in (_POINT, _COMMA):
            micros, last = _digits(data, i + 1, min(end, i + 7))
            for _ in range(i + 7 - last):
                micros *= 10
            i = _digits(data, last, min(end, last + 12))[1]
    i += _peek(data, i, end) == _SPACE
    half = _peek(data, i, end) | _LOWER_CASE
    if half in (ord("a"), ord("p")) and _peek(data, i + 1, end) | _LOWER_CASE == ord("m"):
        valid &= 1 <= hour <= 12
        hour = hour % 12 + 12 * (half == ord("p"))
        i += 2 + (_peek(data, i + 2, end) == _SPACE)
    valid &= hour < 24 and minute < 60 and second <= 60
    offset = _zone(data, i, end)
    if not valid or offset == NO_TIME:
        return NO_TIME
    return ((hour * 60 + minute - offset) * 60 + second) * 1_000_000 + micros


@kernel
def _zone(data: Bytes, start: int, end: int) -> int:
    """Read nothing, Z, +01, +0100 or +01:00, as minutes ahead of UTC."""
    if start == end or (start + 1 == end and data[start] | _LOWER_CASE == _Z):
        return 0
    sign = _peek(data, start, end)
    hours, i = _digits(data, start + 1, min(end, start + 3))
    valid = sign in (_PLUS, _MINUS) and i == start + 3 and hours < 24
    i += _peek(data, i, end) == _COLON
    minutes, last = _digits(data, i, min(end, i + 2))
    if not (valid and last == end and last != i + 1 and minutes < 60):
        return NO_TIME
    return (hours * 60 + minutes) * (1 if sign == _PLUS else -1)


@kernel
def _digits(data: Bytes, start: int, end: int) -> tuple[int, int]:
    """The number that starts here, and where it ends."""
    value, i = 0, start
    while i < end and _ZERO <= data[i] <= _ZERO + 9:
        value = value * 10 + (data[i] - _ZERO)
        i += 1
    return value, i


@kernel
def _peek(data: Bytes, i: int, end: int) -> int:
    return int(np.int64(data[i])) if i < end else 0
