"""Any supported file to decoded batches."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.kind import Decoded, EventKind, Reject
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers import npy
from cutstream.pipeline.readers.delimited import read_delimited
from cutstream.pipeline.readers.dimension import SameDimension
from cutstream.pipeline.readers.json_lines import read_json_lines
from cutstream.pipeline.readers.lines import text_blocks
from cutstream.pipeline.readers.parallel import in_order
from cutstream.pipeline.readers.raw import RawRows, ReadOptions
from cutstream.pipeline.readers.source import Source

_TABLE_MAGICS = (b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")
_JSON_ARRAY = re.compile(rb'\s*\[\s*(\{\s*"|\[)')
_JSON_POINT = re.compile(rb"\s*\[\s*-?\d")
_JSON_LINE = re.compile(rb"\s*([^\n]*\n)?\s*\{\s*[\"'}]")  # The first line may be a bad one.


def stop_at(reject: Reject) -> None:
    """The default answer to a bad row."""
    raise UserError(str(reject))


def read_file(
    path: str,
    events: EventKind,
    options: ReadOptions | None = None,
    *,
    on_reject: Callable[[Reject], None] = stop_at,
    progress: Callable[[int], object] = lambda _: None,
    dimension: SameDimension | None = None,
) -> Iterator[Decoded]:
    """Read a file, or standard input for `-`. `progress` is told of each further number of bytes read."""
    with Source(path, progress) as source:
        options = options or ReadOptions()
        tables = options.through_steps(_raw_rows(source, events, options))
        yield from decode_rows(tables, events, on_reject, dimension, workers=options.workers)


def decode_rows(
    tables: Iterable[RawRows],
    events: EventKind,
    on_reject: Callable[[Reject], None] = stop_at,
    dimension: SameDimension | None = None,
    first_id: int = 0,
    workers: int = 1,
) -> Iterator[Decoded]:
    """Decode one input. An event's id is its ordinal among the input's data rows."""

    def numbered(done: int) -> Iterator[tuple[RawRows, int]]:
        for rows in tables:
            if rows.count:
                yield rows, done
                done += rows.count

    def decode(item: tuple[RawRows, int]) -> tuple[Decoded, RawRows, int]:
        rows, first = item
        return rows.decode(events, np.arange(first, first + rows.count)), rows, first

    dimension = dimension or SameDimension()
    for decoded in itertools.starmap(dimension.check, in_order(decode, numbered(first_id), workers)):
        for reject in decoded.rejects:
            on_reject(reject)
        yield decoded


def _raw_rows(source: Source, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    if source.magic.startswith(_TABLE_MAGICS):
        from cutstream.pipeline.readers.tables import read_table_file

        return read_table_file(source, events, options)
    chunks = source.chunks()
    opening = next(chunks, b"")
    chunks = itertools.chain([opening] if opening else [], chunks)
    if opening.startswith(npy.MAGIC):
        return npy.read_npy(source.name, chunks, events, options)
    blocks = text_blocks(source.name, chunks, options.encoding)
    first = next((block for block in blocks if not block.data.isspace()), None)
    if first is None:
        return iter(())
    blocks = itertools.chain([first], blocks)
    if _JSON_ARRAY.match(first.data):
        raise UserError(f"{source.name}: this is a JSON array; write one object a line, as jq -c '.[]' does")
    bare_point = VECTOR_FIELD in events.fields and _JSON_POINT.match(first.data)
    read = read_json_lines if bare_point or _JSON_LINE.match(first.data) else read_delimited
    return read(source.name, blocks, events, options)
