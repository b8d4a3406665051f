"""Works out a delimited file's layout from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cutstream.pipeline.events.binding import Preview, is_number, simplified
from cutstream.pipeline.events.edge_columns import id_spaces
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.delimited.banners import Banner, read_banner
from cutstream.pipeline.readers.delimited.headers import Header, find_header
from cutstream.pipeline.readers.delimited.splitting import (
    SEP_LINE,
    best_split,
    filled,
    has_quoted_cells,
    usual_length,
)
from cutstream.pipeline.readers.delimited.tokenizer import WHITESPACE, Dialect
from cutstream.pipeline.readers.format_names import DELIMITERS
from cutstream.pipeline.readers.raw import ReadOptions

_COMMA_DECIMAL = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_DIRECTIONS = {"directed", "undirected"}


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    preview: Preview
    banner: Banner
    skip_lines: int
    """How many lines come before the first data row."""
    first_row: int
    """The line of the first row of any kind, be it titles, sizes or data."""
    commented: bool
    """Whether the file opens with comments."""
    decimal_comma: bool
    direction_column: int | None
    """Where Gephi says of each edge whether it is directed."""
    doubts: Sequence[str]


def detect_layout(lines: Sequence[str], events: EventKind, options: ReadOptions) -> Layout | None:
    """Find the delimiter, the header and the first data row. Returns None if there are no rows."""
    split = best_split(lines, options.format)
    if not (rows := split.rows):
        return None
    points = VECTOR_FIELD in events.fields
    banner = read_banner(lines, split, points=points, sized=options.format not in DELIMITERS)
    header = Header(None) if banner.size_line else find_header(lines, split, events, options.columns)
    skip_lines = (
        top.end_line if (top := banner.size_line or header.row) else int(bool(SEP_LINE.match(lines[0])))
    )
    titles = header.row and header.row.cells

    body = [row.cells for row in rows if row.first_line >= skip_lines]
    hash_names = not all(cells[0].isdigit() for cells in body if not cells[0].startswith(("#", "%")))
    body = [cells for cells in body if hash_names or not cells[0].startswith(("#", "%"))]
    optional_last = banner.optional_weights and not titles and max(map(filled, body), default=0) == 3
    if optional_last:
        body = [[*cells, ""] if len(cells) == 2 else cells for cells in body]
    length = usual_length(body)
    width = max(map(filled, [titles] if titles else [c for c in body if len(c) == length]), default=2)
    sample = [cells[:width] for cells in body if filled(cells) <= width <= len(cells)]
    preview = Preview(titles[:width] if titles else None, sample, width)
    # A vocabulary, such as GloVe's, has a quote among its words.
    words = points and split.delimiter == WHITESPACE and not has_quoted_cells(lines)
    return Layout(
        Dialect(split.delimiter, width, hash_names, split.quotes and not words, optional_last),
        preview,
        replace(banner, sides=banner.sides or id_spaces(titles or ())),
        skip_lines,
        rows[0].first_line + 1,
        any(line.startswith(("#", "%")) for line in lines[: rows[0].first_line]),
        options.decimal_comma or _has_decimal_commas(sample, split.delimiter),
        _direction_column(preview),
        (*split.doubts, *banner.doubts, *header.doubts),
    )


def _has_decimal_commas(rows: list[list[str]], delimiter: str) -> bool:
    """1,5 settles it. 1,500 might be grouped thousands, except between semicolons."""
    cells = [cell for cells in rows for cell in cells if is_number(cell)]
    commas = [cell for cell in cells if _COMMA_DECIMAL.fullmatch(cell)]
    sure = any(delimiter == ";" or not _GROUPED.fullmatch(cell) for cell in commas)
    return sure and len(commas) > sum("." in cell and not cell.endswith(".0") for cell in cells)


def _direction_column(preview: Preview) -> int | None:
    for column, title in enumerate(preview.header or ()):
        if simplified(title) == "type" and (sample := preview.sample(column)):
            return column if 2 * sum(cell.lower() in _DIRECTIONS for cell in sample) > len(sample) else None
    return None
