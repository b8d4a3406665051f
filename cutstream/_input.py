"""What a caller gives as input, and how it is read."""

import asyncio
import contextlib
import itertools
import os
import stat
import sys
import threading
from collections.abc import AsyncIterable, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import Decoded, EventKind, Reject
from cutstream.pipeline.readers.dimension import SameDimension
from cutstream.pipeline.readers.files import decode_rows, read_file
from cutstream.pipeline.readers.memory import read_data
from cutstream.pipeline.readers.raw import ReadOptions
from cutstream.pipeline.steps.chain import Steps

Columns = str | Mapping[str, str] | list[str] | None
OnReject = Callable[["BadRow"], object] | None

_END = object()


class BadRow(str):
    """A line about a row that was rejected, with its parts."""

    place: str
    reason: str
    text: str
    late: bool
    """Whether it was a good event whose window had closed. That never ends a run."""

    @classmethod
    def of(cls, reject: Reject, *, late: bool = False) -> Self:
        row = cls(reject)
        row.place, row.reason, row.text, row.late = reject.place, reject.reason, reject.text, late
        return row


@dataclass
class Input:
    """However often it is read, each bad row is reported once."""

    data: Any
    options: ReadOptions = field(default_factory=ReadOptions)
    on_reject: OnReject = None
    progress: bool = False
    """Whether to show a bar on standard error while files are read."""
    _reported: int = field(default=0, init=False)
    _reporting: threading.Lock = field(default_factory=threading.Lock, init=False)

    @classmethod
    def of(
        cls,
        data: Any,
        columns: Columns = None,
        on_reject: OnReject = None,
        progress: bool = False,
        **how: Any,
    ) -> Self:
        """From the keywords of the public interface. `how` has the other fields of `ReadOptions`."""
        return cls(data, ReadOptions(column_spec(columns), **how), on_reject, progress)

    @property
    def paths(self) -> list[str]:
        return paths_in(self.data)

    @property
    def is_live(self) -> bool:
        """Whether it may pause, or never end: a pipe, a terminal or an async iterable."""
        return isinstance(self.data, AsyncIterable) or any(map(_is_pipe, self.paths))

    @property
    def can_reopen(self) -> bool:
        """Files, tables and collections can be read again. Anything else may be used up, or slow."""
        if paths := self.paths:
            return "-" not in paths and not self.is_live
        if isinstance(self.data, list | tuple):
            return not any(issubclass(kind, Iterator) for kind in set(map(type, self.data)))
        return any(hasattr(self.data, name) for name in ("shape", "__len__", "collect"))

    def drawn_in(self, loop: asyncio.AbstractEventLoop) -> Self:
        """Let a reader's thread draw from an async iterable, which goes on running in the caller's loop."""
        return (
            replace(self, data=_blocking(self.data, loop)) if isinstance(self.data, AsyncIterable) else self
        )

    def read(
        self,
        events: EventKind,
        *,
        first_id: int = 0,
        dimension: int | None = None,
        steps: Steps | None = None,
        loop: asyncio.AbstractEventLoop | None = None,
        title: str = "reading",
    ) -> Iterator[Decoded]:
        """Each file's rows are numbered from 0, and those from memory from `first_id`.

        Steps run in `loop`, so this must then be iterated on another thread.
        """
        options = self.options
        if steps and loop:
            options = replace(
                options, steps=steps.reader(events, options.columns, loop), step_columns=steps.columns
            )
        same, count = SameDimension(dimension), itertools.count(1)

        def reject(row: Reject) -> None:
            self._report(next(count), BadRow.of(row))

        if not (paths := self.paths):
            yield from decode_rows(
                read_data(self.data, events, options), events, reject, same, first_id, workers=options.workers
            )
            return
        with _progress_bar(title, _size(paths), shown=self.progress) as advance:
            for path in paths:
                yield from read_file(
                    path, events, options, on_reject=reject, progress=advance, dimension=same
                )

    def _report(self, number: int, row: BadRow) -> None:
        if self.on_reject is None:
            raise UserError(str(row))
        with self._reporting:  # The thread of a read that was given up may run on for a batch or two.
            if number > self._reported:
                self.on_reject(row)
                self._reported = number


def read_option(data: Any, kind: EventKind) -> tuple[str, Iterable[Decoded]]:
    """The rows of a file or an object that an option names."""
    return ", ".join(paths_in(data)) or "the data", Input(data).read(kind)


def paths_in(data: Any) -> list[str]:
    """The files that `data` names, or none if it is data itself."""
    items = data if isinstance(data, list | tuple) else [data]
    return list(map(os.fspath, items)) if all(isinstance(item, str | os.PathLike) for item in items) else []


def column_spec(columns: Columns) -> ColumnSpec:
    if isinstance(columns, Mapping):
        return ColumnSpec(mapped=dict(columns))
    return ColumnSpec.parse(columns) if isinstance(columns, str | None) else ColumnSpec(listed=list(columns))


def _is_pipe(path: str) -> bool:
    try:
        mode = os.stat(sys.stdin.fileno() if path == "-" else path).st_mode  # noqa: PTH116
    except (OSError, ValueError):  # The reader will say what is wrong.
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def _size(paths: list[str]) -> int | None:
    """The bytes to read, if that is known. A missing file is reported here, before any work."""
    total = 0
    for path in map(Path, (path for path in paths if path != "-")):
        try:
            total += path.stat().st_size
        except OSError as error:
            raise UserError(f"{path}: {error.strerror}") from error
    return total if all(path != "-" and Path(path).is_file() for path in paths) else None


@contextlib.contextmanager
def _progress_bar(title: str, total: int | None, *, shown: bool) -> Iterator[Callable[[int], object]]:
    if not shown:
        yield lambda _: None
        return
    from tqdm import tqdm

    delay = 1 if title == "reading" else 0  # Many short passes add up to a long wait.
    with tqdm(desc=title, total=total, unit="B", unit_scale=True, delay=delay, leave=False) as bar:
        yield bar.update


def _blocking(items: AsyncIterable[Any], loop: asyncio.AbstractEventLoop) -> Iterator[Any]:
    iterator = aiter(items)

    async def following() -> Any:
        return await anext(iterator, _END)

    while (item := asyncio.run_coroutine_threadsafe(following(), loop).result()) is not _END:
        yield item
