"""Splits delimited text into fields.

pyarrow's CSV reader does not know runs of spaces, comment lines or padding, and names no line for a bad
value. This kernel does, and it copies nothing: fields are spans of the block.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bytes, Ints
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import inlined_kernel, kernel
from cutstream.pipeline.kernels.intrinsics import MASK_BYTES, byte_mask, trailing_zeros
from cutstream.pipeline.readers.lines import Block

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""
BAD_QUOTES = -1

_NEWLINE, _RETURN, _TAB, _SPACE, _QUOTE, _APOSTROPHE, _HASH, _PERCENT = b"\n\r\t \"'#%"
_EQUALS, _PLUS, _MINUS, _AT, _ZERO = b"=+-@0"
_ENDS_FIELD, _PADS = 1, 2


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    width: int
    """The number of fields in a row. Empty ones may follow them."""
    hash_names: bool = False
    """Whether the first column holds text, so that a name may well start with # or %."""
    quotes: bool = True
    optional_last: bool = False
    """Whether a row may lack its last field, which is then empty."""


@dataclass(frozen=True)
class Tokens:
    fields: list[Text]
    """The wanted columns. A bad row's fields are empty."""
    offsets: Ints
    """Where each row starts in the block."""
    stops: Ints
    """Where the line after it starts."""
    found: Ints
    """For each row: 0 if it is good, else BAD_QUOTES or the number of fields that it has."""
    consumed: int
    """Where an unfinished quoted field's row starts, or else the end of the block."""
    comments: Ints
    """Where each line starts that was left out for its # or %."""

    def take(self, rows: Array) -> "Tokens":
        fields = [text.take(rows) for text in self.fields]
        return replace(
            self, fields=fields, offsets=self.offsets[rows], stops=self.stops[rows], found=self.found[rows]
        )


def tokenize(
    block: Block, dialect: Dialect, wanted: Sequence[int], *, final: bool, rows_at: Iterable[int] = ()
) -> Tokens:
    """Split a block's rows, leaving out blank ones and comments.

    `final` says that no block follows. The lines that start at `rows_at` are rows, whatever they look like.
    """
    size = len(block.data)
    data = np.empty(size + MASK_BYTES, np.uint8)
    data[:size] = np.frombuffer(block.data, np.uint8)
    columns = sorted(set(wanted))
    slots = np.full(dialect.width, -1)
    slots[columns] = np.arange(len(columns))
    starts, ends = np.empty((2, len(columns), block.lines), np.int64)
    lines = np.empty((4, block.lines), np.int64)
    marks = ord(dialect.delimiter), _QUOTE if dialect.quotes else 0, _byte_classes(dialect.delimiter)
    rules, rescued = (dialect.hash_names, dialect.optional_last, final), np.array([*rows_at, size])
    rows, comments, consumed = _split(data, size, *marks, *rules, rescued, slots, starts, ends, lines)
    fields = [Text(data, starts[slot, :rows], ends[slot, :rows]) for slot in slots[list(wanted)]]
    offsets, stops, found = lines[:3, :rows]
    return Tokens(fields, offsets, stops, found, consumed, lines[3, :comments])


def _byte_classes(delimiter: str) -> Bytes:
    classes = np.zeros(256, np.uint8)
    classes[[_SPACE, _TAB, _RETURN]] = _PADS | _ENDS_FIELD if delimiter == WHITESPACE else _PADS
    classes[_NEWLINE] = _ENDS_FIELD
    if delimiter != WHITESPACE:
        classes[ord(delimiter)] = _ENDS_FIELD
    return classes


@kernel
def _split(
    data: Bytes,
    size: int,
    delimiter: int,
    quote: int,
    classes: Bytes,
    hash_names: bool,
    optional_last: bool,
    final: bool,
    rows_at: Ints,
    slots: Ints,
    starts: Array,
    ends: Array,
    lines: Array,
) -> tuple[int, int, int]:
    # The block ends in a line feed, which stops every scan. Unsigned indexes spare numba's wraparound check.
    width = len(slots)
    runs = classes[_SPACE] & _ENDS_FIELD != 0
    offsets, stops, found, comments = lines[0], lines[1], lines[2], lines[3]
    row, at, comment, rescued = 0, 0, 0, 0
    while at < size:
        line = at
        marked = data[at] == _HASH or data[at] == _PERCENT
        if marked:
            while rows_at[rescued] < at:
                rescued += 1
            marked = rows_at[rescued] != at
        if marked and _opens_comment(data[at + 1], hash_names, runs):
            comments[comment], comment, at = line, comment + 1, _next_line(data, at)
            continue
        fields, filled, doubled = 0, 0, False
        while True:
            while classes[data[np.uint64(at)]] & _PADS:
                at += 1
            start = at
            if data[np.uint64(at)] == quote:
                while at < size and data[np.uint64(at)] == _QUOTE:
                    doubled |= at > start
                    at = min(_find(data, at + 1, size, _QUOTE, _QUOTE) + 1, size)
                start, end = start + 1, at - 1
                if at == size and not final:
                    return row, comment, line
                while at < size and classes[data[at]] == _PADS:
                    at += 1
                if at == size or not classes[data[at]] & _ENDS_FIELD:
                    filled, at = BAD_QUOTES, _next_line(data, line)
                    break
            else:
                if not runs:
                    at = _find(data, at, size, delimiter, _NEWLINE)
                while not classes[data[np.uint64(at)]] & _ENDS_FIELD:
                    at += 1
                end = at
                while end > start and classes[data[np.uint64(end - 1)]] & _PADS:
                    end -= 1
            if end > start:
                filled = fields + 1
                if data[np.uint64(start)] == _APOSTROPHE and _guards_formula(data, start, end):
                    start += 1
            if fields < width and slots[np.uint64(fields)] >= 0:
                slot = np.uint64(slots[np.uint64(fields)])
                starts[slot, np.uint64(row)], ends[slot, np.uint64(row)] = start, end
            fields += 1
            at += 1
            if data[np.uint64(at - 1)] == _NEWLINE:
                break
        count = filled if runs or not 0 <= filled <= width else min(fields, width)
        if marked and count != width:
            comments[comment], comment = line, comment + 1
            continue
        if filled == 0:
            continue
        if optional_last and count == width - 1:
            count = width
            if slots[-1] >= 0:
                starts[slots[-1], row] = ends[slots[-1], row] = 0
        offsets[np.uint64(row)], stops[np.uint64(row)] = line, at
        found[np.uint64(row)] = 0 if count == width else count
        if count != width:
            for blank in range(len(starts)):
                starts[blank, row] = ends[blank, row] = 0
        elif doubled:  # Only a good row is rewritten, since a bad one's later lines are split again.
            for column in range(len(starts)):
                ends[column, row] = _undouble(data, starts[column, row], ends[column, row])
        row += 1
    return row, comment, size


@inlined_kernel
def _find(data: Bytes, at: int, size: int, one: int, other: int) -> int:
    """Where either byte comes next, or some place from `size` on."""
    while at < size:
        found = byte_mask(data, at, one) | byte_mask(data, at, other)
        if found:
            return at + trailing_zeros(found)
        at += MASK_BYTES
    return at


@kernel
def _undouble(data: Bytes, start: int, end: int) -> int:
    """Undo a field's doubled quotes in place, if it is a quoted one, and return its new end."""
    opening = start - 1 - (start > 0 and data[start - 1] == _APOSTROPHE)
    if opening < 0 or data[opening] != _QUOTE:
        return end
    at = kept = start
    while at < end:
        data[kept] = data[at]
        at, kept = at + 1 + (data[at] == _QUOTE), kept + 1
    return kept


@kernel
def _next_line(data: Bytes, at: int) -> int:
    while data[at] != _NEWLINE:
        at += 1
    return at + 1


@kernel
def _opens_comment(second: int, hash_names: bool, runs: bool) -> bool:
    """Tell `# note` and `#12,13` among numbers from `#python` and a spreadsheet's `#N/A`."""
    if second <= _SPACE or second in (_HASH, _PERCENT):
        return True
    return not hash_names and (runs or _ZERO <= second <= _ZERO + 9)


@kernel
def _guards_formula(data: Bytes, start: int, end: int) -> bool:
    """Whether a field's first apostrophe is one that `spreadsheet_safe` would have added."""
    while start < end and data[start] == _APOSTROPHE:
        start += 1
    return start < end and data[start] in (_EQUALS, _PLUS, _MINUS, _AT, _TAB, _RETURN)
