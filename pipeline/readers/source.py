"""A file or standard input as a stream of bytes, decompressed."""

import bz2
import contextlib
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from cutstream.pipeline.base.errors import UserError

STANDARD_INPUT = "-"
CHUNK_BYTES = 1 << 21

_MAGIC_BYTES = 8
_LOOKAHEAD = 1 << 12

# glibc keeps freed memory up to twice the largest block yet freed. Without this one it hands back each
# chunk's buffers, and faulting them in again takes a tenth of a run.
bytes(8 * CHUNK_BYTES)


class Source(io.RawIOBase):
    """An open input. What it holds is told from its first bytes, never from its name."""

    def __init__(self, path: str, progress: Callable[[int], object]) -> None:
        self.name = "standard input" if path == STANDARD_INPUT else path
        self.progress = progress
        self.file = _open(path)
        self._unread = b""
        # A short first line is enough: on a live pipe no more may come for a while.
        while len(self._unread) < _MAGIC_BYTES and not self._unread.endswith(b"\n"):
            if not (more := self.file.read(CHUNK_BYTES)):
                break
            self._unread += more
        self.magic = self._unread[:_MAGIC_BYTES]

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Whatever has arrived, up to `size` bytes: a live pipe is never waited on for more."""
        size = CHUNK_BYTES if size < 0 else size
        data, self._unread = self._unread[:size], self._unread[size:]
        data = data or self.file.read(size)
        self.progress(len(data))
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        with contextlib.suppress(AttributeError):  # It may have failed to open.
            self.file.close()
        super().close()

    def chunks(self) -> Iterator[bytes]:
        """The content, in pieces that end anywhere."""
        try:
            read = self._decompressing_read()
            while chunk := read(CHUNK_BYTES):
                yield chunk
        except EOFError as error:
            raise UserError(f"{self.name}: the archive is cut short") from error
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise UserError(f"{self.name}: cannot be read to its end: {error}") from error

    def _decompressing_read(self) -> Callable[[int], bytes]:
        if self.magic.startswith(b"\x1f\x8b"):
            return gzip.open(io.BufferedReader(self)).read
        if self.magic.startswith(b"BZh") and self.magic[4:7] in (b"1AY", b"\x17rE"):
            return bz2.open(io.BufferedReader(self)).read
        if self.magic.startswith(b"\xfd7zXZ"):
            return lzma.open(io.BufferedReader(self)).read
        if self.magic.startswith(b"\x28\xb5\x2f\xfd"):
            import pyarrow as pa

            return pa.CompressedInputStream(io.BufferedReader(self), "zstd").read
        if self.magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise UserError(f"{self.name}: this is a zip archive or a workbook; unpack it, or save it as CSV")
        return self._read_lines if self.file.seekable() else self.read

    def _read_lines(self, size: int) -> bytes:
        """Read on to a line's end if one is near, which spares copying the chunk to make its lines whole."""
        if not self._unread:
            start = self.file.tell()
            self.file.seek(start + size)
            size += self.file.read(_LOOKAHEAD).find(b"\n") + 1
            self.file.seek(start)
        return self.read(size)


def _open(path: str) -> BinaryIO:
    try:
        if path == STANDARD_INPUT:
            return open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)
        return Path(path).open("rb", buffering=0)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
