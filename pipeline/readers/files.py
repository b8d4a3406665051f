"""Any supported file to decoded batches."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.kind import Decoded, EventKind, Reject
from cutstream.pipeline.readers.dimension import SameDimension
from cutstream.pipeline.readers.doubts import NameDoubts
from cutstream.pipeline.readers.formats import read_parts, read_source
from cutstream.pipeline.readers.parallel import in_order
from cutstream.pipeline.readers.parts import folder_parts
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions
from cutstream.pipeline.readers.source import STANDARD_INPUT, Progress, open_source


def stop_at(reject: Reject) -> None:
    """The default answer to a bad row."""
    raise UserError(str(reject))


def read_file(
    path: str,
    events: EventKind,
    options: ReadOptions | None = None,
    *,
    on_reject: Callable[[Reject], None] = stop_at,
    progress: Progress = lambda _: None,
    dimension: SameDimension | None = None,
) -> Iterator[Decoded]:
    """Read a file, a folder, or standard input for `-`. `progress` is told of the bytes as they go."""
    options = options or ReadOptions()
    with contextlib.ExitStack() as opened:
        if path != STANDARD_INPUT and path and Path(path).is_dir():
            rows = read_parts(folder_parts(path, progress), events, options)
        else:
            rows = read_source(opened.enter_context(open_source(path, progress)), events, options)
        tables = options.through_steps(rows)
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

    dimension, names = dimension or SameDimension(), NameDoubts()
    for decoded, rows, first in in_order(decode, numbered(first_id), workers):
        decoded = dimension.check(decoded, rows, first)
        with _doubting_the_whole(decoded.rejects if first == first_id else (), rows.count):
            for reject in decoded.rejects:
                on_reject(reject)
        names.check(decoded.batch, rows, first)
        yield decoded


@contextlib.contextmanager
def _doubting_the_whole(rejects: Sequence[Reject], rows: int) -> Iterator[None]:
    """Where most of the first rows are bad, going on past them is no remedy, so nobody may advise it."""
    first, bad = min(rows, PREVIEW_ROWS), sum(reject.row < PREVIEW_ROWS for reject in rejects)
    if bad < 2 or 2 * bad <= first:
        yield
        return
    doubt = f"{bad} of the first {first} rows are bad, so all may be misread (see --columns and --format)"
    try:
        yield
    except UserError as error:
        raise UserError(f"{rejects[0]}; {doubt}") from error
    notes.warning("%s: %s", rejects[0].place, doubt)
