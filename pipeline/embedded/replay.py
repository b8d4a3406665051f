"""Going through an input more than once."""

import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from io import BufferedRandom
from pathlib import Path
from typing import Self

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import only_warnings
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.kind import Decoded, EventKind
from cutstream.pipeline.formats.batch import decode_batch, encode_batch

Files = Iterable[Iterable[Decoded]]
"""The rows of each part of an input. Ids start afresh in each."""

_SIZE_BYTES = 8


class Replay:
    """A context manager. Without `reread`, as for a pipe, the events wait in a temporary file."""

    def __init__(self, events: EventKind, reread: Callable[[], Files] | None) -> None:
        self._events, self._reread = events, reread
        self._spool: BufferedRandom | None = None
        self._checksums: dict[str, int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._spool:
            self._spool.raw.close()  # Not a flush, which on a full disk would hide the first error.

    def first(self, files: Files) -> Iterator[Decoded]:
        for decoded, before in with_rows_before(files):
            if self._reread is None:
                self._keep(decoded.batch, before)
            else:
                _add_checksums(self._checksums, decoded.batch)
            yield decoded

    def again(self) -> Iterator[tuple[Batch, int]]:
        """The same events, each batch with the number of rows in the files before its own."""
        if self._spool:
            self._spool.seek(0)
            while size := int.from_bytes(self._spool.read(_SIZE_BYTES)):
                decoded, label = decode_batch(self._spool.read(size), self._events)
                yield decoded.batch, label["before"]
        if self._reread is None:
            return
        checksums: dict[str, int] = {}
        with only_warnings():
            for decoded, before in with_rows_before(self._reread()):
                _add_checksums(checksums, decoded.batch)
                yield decoded.batch, before
        if checksums != self._checksums:
            raise UserError("the input changed between its first read and a later one")

    def _keep(self, batch: Batch, before: int) -> None:
        data = encode_batch(batch, self._events, {"before": before})
        try:
            self._spool = self._spool or tempfile.TemporaryFile()  # noqa: SIM115
            self._spool.writelines([len(data).to_bytes(_SIZE_BYTES), data])
            self._spool.flush()
        except OSError as error:
            raise UserError(
                f"cannot keep the input in {tempfile.gettempdir()} to read it again: {error.strerror}; "
                "give a file, or set TMPDIR"
            ) from error


def can_reopen(paths: Iterable[str]) -> bool:
    return all(path != "-" and Path(path).is_file() for path in paths)


def with_rows_before(files: Files) -> Iterator[tuple[Decoded, int]]:
    """Each stretch of rows, and the number of rows in the files before its own."""
    rows = 0
    for file in files:
        before = rows
        for decoded in file:
            rows += len(decoded.batch) + len(decoded.skipped) + len(decoded.rejects)
            yield decoded, before


def _add_checksums(checksums: dict[str, int], batch: Batch) -> None:
    """One for each column, so that they do not depend on where the batches end."""
    if len(batch):
        for name, column in batch.columns.items():
            checksums[name] = zlib.crc32(np.ascontiguousarray(column).data, checksums.get(name, 0))
