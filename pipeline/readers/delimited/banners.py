"""What the first lines of Matrix Market, KONECT, Gset and word2vec files say about the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.binding import IGNORED, is_number
from cutstream.pipeline.events.point_columns import coordinate_field
from cutstream.pipeline.readers.delimited.splitting import Row, Split, usual_length
from cutstream.pipeline.readers.delimited.tokenizer import WHITESPACE

_MATRIX_MARKET = re.compile(r"%%?matrixmarket\s", re.IGNORECASE)
_KONECT = re.compile(r"% ?(sym|bip)(\s+[a-z]*(weighted|signed|positive|dynamic|rating)s?)?\s*$")
_EDGE = ("u", "v", "w")


@dataclass(frozen=True)
class Banner:
    size_line: Row | None = None
    promised_rows: int | None = None
    fields: Sequence[str] = ()
    """What the columns are, where the format fixes that."""
    undirected: bool = False
    """Whether each row stands for its mirror image too."""
    sides: tuple[str, str] | None = None
    """Prefixes for the names in the two columns, where each is numbered by itself."""
    may_mirror: bool = False
    """Whether an undirected graph may have been written with each edge in both directions."""
    optional_weights: bool = False
    doubts: tuple[str, ...] = ()


def read_banner(lines: Sequence[str], split: Split, *, points: bool, sized: bool) -> Banner:
    """`sized` says that a first row of two counts may be a size line."""
    if _MATRIX_MARKET.match(lines[0]):
        return _matrix_market(lines[0], split.rows[0])
    if konect := _KONECT.match(lines[0]):
        return Banner(undirected=True) if konect[1] == "sym" else Banner(sides=("left:", "right:"))
    first, *rest = (row.cells for row in split.rows)
    if split.delimiter not in (WHITESPACE, "\t"):
        return Banner()
    if not (sized and len(first) == 2 and all(map(_is_count, first))):
        weights = [cells[2] for cells in (first, *rest) if len(cells) == 3]
        return Banner(optional_weights=not (sized or points) and bool(weights))
    count, second = map(int, first)
    if points and usual_length(rest) == second + 1 > 2:
        return Banner(split.rows[0], count, (IGNORED, *map(coordinate_field, range(second))))
    if points and usual_length(rest) == second > 2:
        return Banner(split.rows[0], count)
    return _gset(split.rows[0], rest) if usual_length(rest) == 3 else Banner()


def _matrix_market(line: str, size_line: Row) -> Banner:
    words, sizes = line.lower().split(), size_line.cells
    if words[2:3] != ["coordinate"] or words[-1] not in ("general", "symmetric"):
        raise UserError(f"only general and symmetric coordinate matrices are read, not {quoted(line)}")
    symmetric = words[-1] == "symmetric"
    if not line.startswith("%%") and len(sizes) == 2:  # Network Repository may leave the size in a comment.
        return Banner(undirected=symmetric)
    if not _is_count(sizes[-1]):
        raise UserError(f"line {size_line.first_line + 1} should give the number of entries")
    if len(sizes) == 3 and sizes[0] != sizes[1]:
        doubt = f"the matrix is {sizes[0]} by {sizes[1]}, so its rows and its columns are different vertices"
        return Banner(size_line, int(sizes[-1]), _EDGE, sides=("row:", "column:"), doubts=(doubt,))
    return Banner(size_line, int(sizes[-1]), _EDGE, undirected=symmetric, may_mirror=not symmetric)


def _gset(size_line: Row, rest: list[list[str]]) -> Banner:
    """`n m` over `u v w` rows. The reader checks m, in case the line was a bad row."""
    vertices, edges = map(int, size_line.cells)
    seen = {name for cells in rest for name in cells[:2]}
    place = f"line {size_line.first_line + 1}"
    if len(seen) > vertices and all(is_number(cells[2]) for cells in rest if len(cells) == 3):
        doubt = (
            f"{place} cannot be a size line, as more vertices follow, so it is an edge without a weight; "
            "--format edgelist says so"
        )
        return Banner(optional_weights=True, doubts=(doubt,))
    if all(_is_count(name) and int(name) <= vertices for name in seen):
        return Banner(size_line, edges, _EDGE)
    doubt = f"{place} is read as the numbers of vertices and edges; if it is an edge, say --format edgelist"
    return Banner(size_line, edges, doubts=(doubt,))


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) <= 18
