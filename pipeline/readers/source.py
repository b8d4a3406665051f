"""A file, standard input or a caller's open file, as a stream of bytes, decompressed."""

import bz2
import contextlib
import gzip
import io
import lzma
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from cutstream.pipeline.base.errors import UserError

STANDARD_INPUT = "-"
CHUNK_BYTES = 1 << 21

_MAGIC_BYTES = 8
_CHUNK_LINES = 1 << 16
_LOOKAHEAD = 1 << 12
_DAMAGE = (OSError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)

# glibc keeps freed memory up to twice the largest block yet freed. Without this one it hands back each
# chunk's buffers, and faulting them in again takes a tenth of a run.
bytes(15 * CHUNK_BYTES)

Progress = Callable[[int], object]


class Source:
    """An open input. What it holds is told from its first bytes, never from its name."""

    def __init__(self, name: str, file: IO[Any], progress: Progress = lambda _: None) -> None:
        self.name, self.progress, self._file = name, progress, file
        self._on_disk = isinstance(file, io.FileIO) and file.seekable() and file.tell() == 0
        with self._damage_named():
            raw = _Peeked(getattr(file, "read1", file.read), progress)
            decompress = _decompressor(raw.magic)
            self._on_disk &= decompress is None
            self._read = decompress(io.BufferedReader(raw)).read if decompress else raw.read
            self.opening = self._read(CHUNK_BYTES)
            """The first chunk of the content."""

    def chunks(self) -> Iterator[bytes]:
        """The content, in pieces that end anywhere."""
        with self._damage_named():
            # Threads contend for the interpreter at each step on a chunk, so one should have many rows.
            growth = min(_CHUNK_LINES // (self.opening.count(b"\n") + 1) + 1, 4)
            chunk, size = self.opening, CHUNK_BYTES * growth
            while chunk:
                yield chunk
                chunk = self._read(self._to_line_end(size))

    def stream(self) -> IO[bytes]:
        chunks = self.chunks()
        return io.BufferedReader(_Peeked(lambda _: next(chunks, b""), lambda _: None))

    @contextlib.contextmanager
    def seekable(self) -> Iterator[tuple[IO[bytes], Progress]]:
        """The content, for a format with an index, and whom to tell of the bytes that are read from it."""
        if self._on_disk:
            self._file.seek(0)
            yield self._file, self.progress
            return
        with tempfile.TemporaryFile() as copy:
            try:
                copy.writelines(self.chunks())
                copy.seek(0)
            except OSError as error:
                cause = f"cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}; set TMPDIR"
                raise UserError(f"{self.name}: {cause}") from error
            yield copy, lambda _: None

    def _to_line_end(self, size: int) -> int:
        """Up to a line's end if one is near, which spares copying the chunk to make its lines whole."""
        if not self._on_disk:
            return size
        start = self._file.tell()
        self._file.seek(start + size)
        beyond = self._file.read(_LOOKAHEAD).find(b"\n") + 1
        self._file.seek(start)
        return size + beyond

    @contextlib.contextmanager
    def _damage_named(self) -> Iterator[None]:
        try:
            yield
        except EOFError as error:
            raise UserError(f"{self.name}: the archive is cut short") from error
        except (*_DAMAGE, UnicodeError) as error:
            raise UserError(f"{self.name}: cannot be read to its end: {error}") from error


@contextlib.contextmanager
def open_source(path: str, progress: Progress) -> Iterator[Source]:
    piped = path == STANDARD_INPUT
    try:
        file = io.FileIO(sys.stdin.fileno(), closefd=False) if piped else io.FileIO(Path(path))
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    with file:
        yield Source("standard input" if piped else path, file, progress)


class _Peeked(io.RawIOBase):
    """Bytes of which the first have been looked at. Text is taken as UTF-8."""

    def __init__(self, read: Callable[[int], bytes | str], progress: Progress) -> None:
        self._draw, self._progress, self._unread = read, progress, b""
        # A short first line is enough: on a live pipe no more may come for a while.
        while len(self._unread) < _MAGIC_BYTES and not self._unread.endswith(b"\n"):
            if not (more := self._more(CHUNK_BYTES)):
                break
            self._unread += more
        self.magic, self._at = self._unread[:_MAGIC_BYTES], 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Whatever has arrived, up to `size` bytes: a live pipe is never waited on for more."""
        size = CHUNK_BYTES if size < 0 else size
        if self._at == len(self._unread):
            self._unread, self._at = self._more(size), 0
        data = self._unread[self._at : self._at + size]
        self._at += len(data)
        self._progress(len(data))
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _more(self, size: int) -> bytes:
        data = self._draw(size)
        return data.encode() if isinstance(data, str) else data


def _decompressor(magic: bytes) -> Callable[[IO[bytes]], Any] | None:
    if magic.startswith(b"\x1f\x8b"):
        return gzip.open
    if magic.startswith(b"BZh") and magic[4:7] in (b"1AY", b"\x17rE"):
        return bz2.open
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.open
    if codec := {b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4"}.get(magic[:4]):
        import pyarrow as pa

        return lambda file: pa.CompressedInputStream(file, codec)
    return None
