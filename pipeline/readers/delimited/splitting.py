"""Which separator a file has, and whether its quotes are quotes, from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cutstream.pipeline.events.binding import is_number
from cutstream.pipeline.readers.delimited.tokenizer import WHITESPACE
from cutstream.pipeline.readers.format_names import DELIMITERS, UNQUOTED
from cutstream.pipeline.readers.raw import MAX_LINE_BYTES, PREVIEW_ROWS

SEP_LINE = re.compile(r"sep=.\s*$")
"""Excel's hint, above the table."""

_PREFERRED = ("\t", ";", "|", ",", WHITESPACE)  # Where several fit, the first is the least likely in a name.
_FORMAT_OF = {delimiter: name for name, delimiter in DELIMITERS.items()}
_COMMENT = re.compile(r"[#%]([\s#%]|$)|%MatrixMarket")
_QUOTED = re.compile(r'(?<!\S)"[^"\t]+"(?!\S)')


@dataclass(frozen=True)
class Row:
    first_line: int
    end_line: int
    cells: list[str]


@dataclass(frozen=True)
class Split:
    delimiter: str
    rows: list[Row]
    quotes: bool = True
    doubts: tuple[str, ...] = ()

    @property
    def usual(self) -> list[list[str]]:
        """The rows with the commonest number of fields, of two or more."""
        length = usual_length([row.cells for row in self.rows if len(row.cells) > 1])
        return [row.cells for row in self.rows if len(row.cells) == length]


def is_content(line: str) -> bool:
    return bool(line.strip()) and not (_COMMENT.match(line) or SEP_LINE.match(line))


def best_split(lines: Sequence[str], form: str | None) -> Split:
    """The separator that gives the most rows one same number of fields."""

    def fit(candidate: Split) -> tuple[int, bool]:
        usual = candidate.usual
        # Only all-numeric rows outweigh the order of preference, as in "1 2 0,5".
        return len(usual), bool(usual) and all(is_number(cell) for cells in usual for cell in cells if cell)

    delimiters = (DELIMITERS[form],) if form in DELIMITERS else _PREFERRED
    splits = {delimiter: split(lines, delimiter, quotes=form != UNQUOTED) for delimiter in delimiters}
    if form != UNQUOTED:
        splits = {delimiter: _without_stray_quotes(lines, found) for delimiter, found in splits.items()}
    best = max(splits.values(), key=fit)
    if best.delimiter in ";|" and "," in splits and best.usual and fit(splits[","]) == fit(best):
        return _against_commas(lines, best, splits[","])
    return best


def split(lines: Sequence[str], delimiter: str, *, quotes: bool = True) -> Split:
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE_BYTES))
    shown = [line.replace("\r", " ") if is_content(line) else "" for line in lines]
    if delimiter == WHITESPACE:
        shown = [line.replace("\t", " ").strip() for line in shown]
    reader = csv.reader(shown, delimiter=delimiter, skipinitialspace=True, quotechar='"' if quotes else None)
    rows, line = [], 0
    for cells in reader:
        if any(cell.strip() for cell in cells):
            rows.append(Row(line, reader.line_num, [cell.strip() for cell in cells]))
        if len(rows) > PREVIEW_ROWS:
            break
        line = reader.line_num
    return Split(delimiter, rows, quotes)


def has_quoted_cells(lines: Sequence[str]) -> bool:
    """For text that is separated by tabs or spaces."""
    return any(map(_QUOTED.search, lines))


def usual_length(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def filled(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _without_stray_quotes(lines: Sequence[str], found: Split) -> Split:
    """Many tools that write tabs or spaces know no quoting, and then a quote would swallow whole rows."""
    long = next((row for row in found.rows if row.end_line > row.first_line + 1), None)
    if long is None or found.delimiter not in ("\t", WHITESPACE) or has_quoted_cells(lines):
        return found
    plain = split(lines, found.delimiter, quotes=False)
    if len(plain.usual) < len(plain.rows) or len(plain.rows) < 3:
        return found
    doubt = (
        f"the quote in line {long.first_line + 1} would swallow whole rows, so quotes are read as plain "
        "characters; --format unquoted says so"
    )
    return replace(plain, doubts=(doubt,))


def _against_commas(lines: Sequence[str], best: Split, commas: Split) -> Split:
    """Every row has both marks. Commas separate where the other only ends a prefix, as in sp|P12345,Q9."""
    prose = any(", " in lines[row.first_line] for row in best.rows)
    if prose or any("," in cell and is_number(cell) for cells in best.usual for cell in cells):
        return best
    prefixes, names = ({cells[0] for cells in candidate.usual} for candidate in (best, commas))
    prefixed = len(prefixes) < min(3, len(names)) and all(map(str.isalpha, prefixes))
    chosen, other = (commas, best) if prefixed else (best, commas)
    doubt = (
        f"split at {chosen.delimiter!r}, though {other.delimiter!r} fits as well; "
        f"say which with --format {_FORMAT_OF[chosen.delimiter]} or --format {_FORMAT_OF[other.delimiter]}"
    )
    return replace(chosen, doubts=(doubt,))
