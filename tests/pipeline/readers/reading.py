"""Read a file into plain tuples."""

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.readers.files import read_file, stop_at
from cutstream.pipeline.readers.raw import ReadOptions


def edges_in(path, columns=None, *, on_reject=stop_at, directed=True, **options):
    """Each event as (tail's name, head's name, signed weight)."""
    kind = Edges(Settings("test", deletes=True), directed=directed, signed=True)
    read = read_file(str(path), kind, ReadOptions(ColumnSpec.parse(columns), **options), on_reject=on_reject)
    found = []
    for decoded in read:
        batch = decoded.batch
        weights = (batch["w"] * batch["op"] / 10**6).tolist()
        found += zip(_names(batch, "u"), _names(batch, "v"), weights, strict=True)
    return found


def _names(batch, end):
    return [str(key) if key < 10**18 else batch.names[end][row] for row, key in enumerate(batch[end])]
