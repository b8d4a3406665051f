"""Which of a file's first rows, if any, has the columns' titles."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cutstream.pipeline.events.binding import ColumnSpec, is_number, simplified
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.point_columns import coordinate_field
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.delimited.splitting import Row, Split, filled, split, usual_length
from cutstream.pipeline.readers.delimited.tokenizer import WHITESPACE

_MAX_TITLE_LINES = 10
_WHOLE = re.compile(r"[+-]?\d+")


class Header(NamedTuple):
    row: Row | None
    doubts: tuple[str, ...] = ()


def find_header(lines: Sequence[str], found: Split, events: EventKind, spec: ColumnSpec) -> Header:
    def is_header(cells: Sequence[str]) -> bool:
        wanted = {simplified(title) for title in spec.mapped.values()}
        return events.is_header(cells) or bool(wanted & set(map(simplified, cells)))

    rows = found.rows
    if _leaves_out_row_names(lines, found, is_header(rows[0].cells)):
        return Header(replace(rows[0], cells=["", *rows[0].cells]))
    if not spec.mapped and (numbered := _numbered(found, VECTOR_FIELD in events.fields, bool(spec.listed))):
        return numbered
    length = usual_length([row.cells for row in rows])
    for index, row in enumerate(rows[:_MAX_TITLE_LINES]):
        below = [other.cells for other in rows[index + 1 :]]
        named = is_header(row.cells) and not (spec.mapped and filled(row.cells) < len(spec.mapped))
        if named or _heads_numbers(row.cells, below):
            return Header(row)
        if len(row.cells) == length and (all(row.cells[:2]) or any(map(is_number, row.cells))):
            break  # This is data. What came before could have been a title.
    # SNAP, and numpy's savetxt, put the header in the last comment.
    above = rows[0].first_line - 1
    if above >= 0 and (comment := split([lines[above].lstrip("#%")], found.delimiter).rows):
        cells = comment[0].cells
        if len(cells) == length and is_header(cells):
            return Header(Row(above, above + 1, cells))
    return Header(None)


def _heads_numbers(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row of words stands over a column of numbers."""
    alike = [other for other in below if filled(other) <= len(cells) <= len(other)]
    if len(alike) * 2 <= len(below) or any(map(is_number, cells)) or filled(cells) < min(2, filled(alike[0])):
        return False
    columns = [[other[i] for other in alike if other[i]] for i, cell in enumerate(cells) if cell]
    return any(column and all(map(is_number, column)) for column in columns)


def _leaves_out_row_names(lines: Sequence[str], found: Split, known: bool) -> bool:
    """R's write.table starts each row with its name, and gives that column no title."""
    first, *rest = found.rows
    if not rest or any(map(is_number, first.cells)) or not all(first.cells):
        return False
    if any(len(row.cells) != len(first.cells) + 1 for row in rest) or not any(row.cells[-1] for row in rest):
        return False
    names = [row.cells[0] for row in rest]
    if all(lines[row.first_line].startswith('"') for row in found.rows):
        return len(set(names)) == len(names) and (known or (len(first.cells) > 1 and names[0].isdecimal()))
    counted = names == [str(number + 1) for number in range(len(names))]
    # An edge list whose header forgets the weight might begin so too, but hardly for long.
    return known and counted and len(names) > 2 and found.delimiter in (WHITESPACE, "\t")


def _numbered(found: Split, points: bool, listed: bool) -> Header | None:
    """pandas titles columns 0, 1, 2, which could as well be an edge or a point."""
    first, *rest = found.rows
    indexed = not first.cells[0]
    titles = first.cells[indexed:]
    below = [row.cells for row in rest if len(row.cells) == len(first.cells)]
    if len(titles) < 2 or titles != list(map(str, range(len(titles)))) or found.delimiter == WHITESPACE:
        return None
    if indexed:
        return Header(first)
    if listed or len(below) < 2:
        return None
    columns = list(zip(*below, strict=True))
    unlike = [not any(map(_WHOLE.fullmatch, column)) for column in columns]
    strangers = {"0", "1"}.isdisjoint(columns[0] + columns[1])
    floats = any(cell.endswith(".0") for column in columns for cell in column)  # Its 1 would be 1.0.
    fields = list(map(coordinate_field, range(2))) if points else ["u", "v", "w"][: len(titles)]
    place = f"line {first.first_line + 1} counts 0, 1, … like a data frame's header, and is read as"
    if floats or (all(unlike) if points else any(unlike[:2]) or (strangers and len(titles) > 2)):
        remedy = f"list the columns, like --columns {','.join(fields)}"
        return Header(first, (f"{place} one; if it is data, {remedy}",))
    if not (points or strangers or len(titles) > 2):
        return None
    remedy = "remove it" if points else "say --columns " + ",".join(map("{}={}".format, fields, titles))
    return Header(None, (f"{place} data; if it is a header, {remedy}",))
