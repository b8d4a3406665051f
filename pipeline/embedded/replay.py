"""Going through an input more than once. A read may be given up halfway, and the next starts from the top."""

import os
import tempfile
import threading
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import IO

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.kind import Decoded, EventKind, Reject
from cutstream.pipeline.formats.batch import decode_batch, encode_batch


class Reopened:
    """For files and tables, which are read afresh each time."""

    def __init__(self, read: Callable[[], Iterable[Decoded]]) -> None:
        self._read = read
        self._checksums: dict[str, int] | None = None

    def __iter__(self) -> Iterator[Decoded]:
        checksums: dict[str, int] = {}  # One for each column, so they do not depend on where batches end.
        for decoded in self._read():
            for name, column in decoded.batch.columns.items() if len(decoded.batch) else ():
                checksums[name] = zlib.crc32(np.ascontiguousarray(column).data, checksums.get(name, 0))
            yield decoded
        if self._checksums not in (None, checksums):
            raise UserError("the input changed between its first read and a later one")
        self._checksums = checksums


class Spooled:
    """For a pipe, or for steps that are costly to repeat: the events wait in a temporary file."""

    def __init__(self, source: Iterable[Decoded], events: EventKind) -> None:
        self._source, self._events = iter(source), events
        self._ends = [0]
        self._failure: Exception | None = None
        self._drawing = threading.Lock()  # A read that was given up may still be waiting on the source.

    def __iter__(self) -> Iterator[Decoded]:
        index = 0
        while decoded := self._batch(index):
            yield decoded
            index += 1

    def _batch(self, index: int) -> Decoded | None:
        if index + 1 == len(self._ends):
            with self._drawing:
                if index + 1 == len(self._ends):
                    return self._draw()
        start, end = self._ends[index : index + 2]
        decoded, unused = decode_batch(os.pread(self._file.fileno(), end - start, start), self._events)
        rejects = [Reject(0, row_id, "") for row_id in unused["rejected"]]  # They were reported when drawn.
        return Decoded(decoded.batch, np.array(unused["skipped"], np.int64), rejects)

    def _draw(self) -> Decoded | None:
        if self._failure:  # The source has ended with it, and would now seem complete.
            raise self._failure
        try:
            if decoded := next(self._source, None):
                self._keep(decoded)
        except Exception as error:
            self._failure = error
            raise
        return decoded

    def _keep(self, decoded: Decoded) -> None:
        unused = {"skipped": decoded.skipped.tolist(), "rejected": [bad.id for bad in decoded.rejects]}
        data = memoryview(encode_batch(decoded.batch, self._events, unused))
        end = self._ends[-1] + len(data)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise UserError(
                f"cannot keep the input in {tempfile.gettempdir()} to read it again: {error.strerror}; "
                "give a file, or set TMPDIR"
            ) from error
        self._ends.append(end)

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)  # A result may ask for the input long after its run.
        return file
