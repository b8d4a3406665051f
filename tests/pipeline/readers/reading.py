"""Read a file or an object into plain tuples."""

from pathlib import Path

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.points import Points, points_of
from cutstream.pipeline.readers.files import decode_rows, read_file, stop_at
from cutstream.pipeline.readers.memory import read_data
from cutstream.pipeline.readers.raw import ReadOptions


def edges_in(path, columns=None, *, on_reject=stop_at, directed=True, **options):
    """Each event as (tail's name, head's name, signed weight)."""
    kind = Edges(Settings("test", deletes=True), directed=directed, signed=True)
    how = ReadOptions(ColumnSpec.parse(columns), **options)
    if isinstance(path, str | Path):
        read = read_file(str(path), kind, how, on_reject=on_reject)
    else:
        read = decode_rows(read_data(path, kind, how), kind, on_reject)
    found = []
    for decoded in read:
        batch = decoded.batch
        weights = (batch["w"] * batch["op"] / 10**6).tolist()
        found += zip(_names(batch, "u"), _names(batch, "v"), weights, strict=True)
    return found


def points_in(path, columns=None):
    read = read_file(str(path), Points(Settings("test")), ReadOptions(ColumnSpec.parse(columns)))
    return [points_of(rows.batch)[row].tolist() for rows in read for row in range(len(rows.batch))]


def listed(text):
    """Edges from a short spelling: "a b 2, b c" is [("a", "b", 2), ("b", "c", 1)]."""
    rows = [edge.split() for edge in text.split(", ")]
    return [(u.replace("_", " "), v.replace("_", " "), float(*w or [1])) for u, v, *w in rows]


def _names(batch, end):
    return [str(key) if key < 10**18 else batch.names[end][row] for row, key in enumerate(batch[end])]
