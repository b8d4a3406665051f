"""Any supported file to decoded batches."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pipeline.errors import UserError
from pipeline.events.kind import Decoded, EventKind, Reject
from pipeline.readers.delimited import read_delimited
from pipeline.readers.json_lines import read_json_lines
from pipeline.readers.lines import text_blocks
from pipeline.readers.raw import RawRows, ReadOptions
from pipeline.readers.source import Source

_TABLE_MAGICS = (b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")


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
) -> Iterator[Decoded]:
    """Read a file, or standard input for `-`. `progress` is told of each further number of bytes read."""
    with Source(path, progress) as source:
        yield from decode_rows(_raw_rows(source, events, options or ReadOptions()), events, on_reject)


def decode_rows(
    tables: Iterable[RawRows], events: EventKind, on_reject: Callable[[Reject], None] = stop_at
) -> Iterator[Decoded]:
    """Decode one input. An event's id is its ordinal among the input's data rows."""
    done = 0
    for rows in tables:
        if rows.count:
            decoded = rows.decode(events, np.arange(done, done + rows.count))
            done += rows.count
            for reject in decoded.rejects:
                on_reject(reject)
            yield decoded


def _raw_rows(source: Source, events: EventKind, options: ReadOptions) -> Iterator[RawRows]:
    if source.magic.startswith(_TABLE_MAGICS):
        from pipeline.readers.tables import read_table_file

        return read_table_file(source, events, options)
    blocks = text_blocks(source.name, source.chunks(), options.encoding)
    first = next((block for block in blocks if not block.data.isspace()), None)
    if first is None:
        return iter(())
    blocks = itertools.chain([first], blocks)
    opening = b"".join(first.data[:1000].split())
    if opening.startswith((b'[{"', b"[[")):
        raise UserError(
            f"{source.name}: this is a JSON array; write one object on each line, as jq -c '.[]' does"
        )
    read = read_json_lines if opening.startswith((b'{"', b"{}", b"{'")) else read_delimited
    return read(source.name, blocks, events, options)
