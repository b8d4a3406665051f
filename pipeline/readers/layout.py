"""Works out a delimited file's layout from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.binding import ColumnSpec, Preview, is_number, simplified
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.readers.raw import MAX_LINE_BYTES, PREVIEW_ROWS
from cutstream.pipeline.readers.tokenizer import WHITESPACE, Dialect

_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)  # Where several fit, the first is the least likely in a name.
_MAX_TITLE_LINES = 10
_COMMENT = re.compile(r"[#%]([\s#%]|$)|sep=.\s*$")
_COMMA_DECIMAL = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MATRIX_MARKET = "%%matrixmarket"


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    preview: Preview
    skip_lines: int
    """How many lines come before the first data row."""
    decimal_comma: bool
    promised_rows: int | None
    """The row count from a Gset or Matrix Market size line."""
    symmetric: bool
    """Whether each row stands for its mirror image too."""


@dataclass(frozen=True)
class _Row:
    first_line: int
    end_line: int
    cells: list[str]


def is_content(line: str) -> bool:
    return bool(line.strip()) and not _COMMENT.match(line)


def detect_layout(lines: Sequence[str], events: EventKind, spec: ColumnSpec) -> Layout | None:
    """Find the delimiter, the header and the first data row. Returns None if there are no rows."""
    delimiter, rows = _best_split(lines)
    if not rows:
        return None

    def is_header(cells: Sequence[str]) -> bool:
        wanted = {simplified(title) for title in spec.mapped.values()}
        return events.is_header(cells) or bool(wanted & set(map(simplified, cells)))

    banner = lines[0].lower().split()
    matrix_market = banner[:1] == [_MATRIX_MARKET]
    if matrix_market and (banner[2:3] != ["coordinate"] or banner[-1] not in ("general", "symmetric")):
        raise UserError(f"only general and symmetric coordinate matrices are read, not {quoted(lines[0])}")
    header, promised_rows, skip_lines = None, None, 0
    if matrix_market or _has_size_line(rows, delimiter):
        promised_rows, skip_lines = _promised_rows(rows[0]), rows[0].end_line
    elif header_row := _find_header(lines, rows, delimiter, is_header, spec):
        header, skip_lines = header_row.cells, header_row.end_line

    body = [row.cells for row in rows if row.first_line >= skip_lines]
    hash_names = not all(cells[0].isdigit() for cells in body if not cells[0].startswith(("#", "%")))
    body = [cells for cells in body if hash_names or not cells[0].startswith(("#", "%"))]
    usual = [cells for cells in body if len(cells) == _usual_length(body)]
    width = max(map(_filled, [header] if header else usual), default=2)
    sample = [cells[:width] for cells in body if _filled(cells) <= width <= len(cells)]
    return Layout(
        Dialect(delimiter, width, hash_names),
        Preview(header and header[:width], sample, width),
        skip_lines,
        _has_decimal_commas(sample, delimiter),
        promised_rows,
        symmetric=matrix_market and banner[-1] == "symmetric",
    )


def _best_split(lines: Sequence[str]) -> tuple[str, list[_Row]]:
    """The delimiter that gives the most rows one same number of fields."""

    def fit(split: tuple[str, list[_Row]]) -> tuple[int, bool]:
        rows = [row.cells for row in split[1]]
        length = _usual_length([cells for cells in rows if len(cells) > 1])
        usual = [cells for cells in rows if len(cells) == length]
        # Only all-numeric rows outweigh the order of preference, as in "1 2 0,5".
        return len(usual), bool(usual) and all(is_number(cell) for cells in usual for cell in cells if cell)

    return max(((delimiter, _split(lines, delimiter)) for delimiter in _DELIMITERS), key=fit)


def _split(lines: Sequence[str], delimiter: str) -> list[_Row]:
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE_BYTES))
    shown = [line.replace("\r", " ") if is_content(line) else "" for line in lines]
    if delimiter == WHITESPACE:
        shown = [line.replace("\t", " ").strip() for line in shown]
    reader = csv.reader(shown, delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 0
    for cells in reader:
        if any(cell.strip() for cell in cells):
            rows.append(_Row(line, reader.line_num, [cell.strip() for cell in cells]))
        if len(rows) > PREVIEW_ROWS:
            break
        line = reader.line_num
    return rows


def _find_header(
    lines: Sequence[str],
    rows: list[_Row],
    delimiter: str,
    is_header: Callable[[Sequence[str]], bool],
    spec: ColumnSpec,
) -> _Row | None:
    length = _usual_length([row.cells for row in rows])
    for index, row in enumerate(rows[:_MAX_TITLE_LINES]):
        below = [other.cells for other in rows[index + 1 :]]
        named = is_header(row.cells) and not (spec.mapped and _filled(row.cells) < len(spec.mapped))
        if named or _heads_numbers(row.cells, below):
            return row
        if len(row.cells) == length and (all(row.cells[:2]) or any(map(is_number, row.cells))):
            break  # This is data. What came before could have been a title.
    # SNAP, and numpy's savetxt, put the header in the last comment.
    above = rows[0].first_line - 1
    if above >= 0 and (found := _split([lines[above].lstrip("#%")], delimiter)):
        cells = found[0].cells
        if len(cells) == length and is_header(cells):
            return _Row(above, above + 1, cells)
    return None


def _heads_numbers(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row of words stands over a column of numbers."""
    alike = [other for other in below if _filled(other) <= len(cells) <= len(other)]
    if (
        len(alike) * 2 <= len(below)
        or any(map(is_number, cells))
        or _filled(cells) < min(2, _filled(alike[0]))
    ):
        return False
    columns = [[other[i] for other in alike if other[i]] for i, cell in enumerate(cells) if cell]
    return any(column and all(map(is_number, column)) for column in columns)


def _has_size_line(rows: list[_Row], delimiter: str) -> bool:
    """Whether `n m` stands over `u v w` rows, as in Gset. The reader checks m, in case it was a bad row."""
    first, *rest = (row.cells for row in rows)
    counts = len(first) == 2 and all(cell.isdecimal() for cell in first)
    return delimiter in (WHITESPACE, "\t") and counts and _usual_length(rest) == 3


def _promised_rows(size_line: _Row) -> int:
    count = size_line.cells[-1]
    if not count.isdecimal() or len(count) > 18:
        raise UserError(f"line {size_line.first_line + 1} should give the number of entries")
    return int(count)


def _has_decimal_commas(rows: list[list[str]], delimiter: str) -> bool:
    """1,5 settles it. 1,500 might be grouped thousands, except between semicolons."""
    cells = [cell for cells in rows for cell in cells if is_number(cell)]
    commas = [cell for cell in cells if _COMMA_DECIMAL.fullmatch(cell)]
    sure = any(delimiter == ";" or not _GROUPED.fullmatch(cell) for cell in commas)
    return sure and len(commas) > sum("." in cell and not cell.endswith(".0") for cell in cells)


def _usual_length(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def _filled(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)
