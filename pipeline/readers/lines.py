"""Text in any encoding, as blocks of whole UTF-8 lines."""

import codecs
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cutstream.pipeline.base.arrays import Bytes
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.readers.raw import MAX_LINE_BYTES

_MARKS = (  # UTF-32 first, since its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "cp1252"
_SNIFF_BYTES = 8
_STRETCH = 1 << 15
_NEWLINE = ord("\n")


@dataclass(frozen=True)
class Block:
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    lines: int
    plain: bool = False
    """Whether it is known to be ASCII without a zero byte."""

    @classmethod
    def of(cls, data: bytes, first_line: int) -> "Block":
        return cls(data, first_line, *_survey(np.frombuffer(data, np.uint8)))

    def __add__(self, following: "Block") -> "Block":
        return Block(self.data + following.data, self.first_line, self.lines + following.lines)

    def after(self, offset: int) -> "Block":
        rest = Block.of(self.data[offset:], 0)
        return Block(rest.data, self.first_line + self.lines - rest.lines, rest.lines)


def unwidened(name: str, chunks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    """A stream in which ASCII stands for itself, without a byte-order mark. It may yet be in a code page."""
    chunks = iter(chunks)
    head = b""
    while len(head) < _SNIFF_BYTES and b"\n" not in head and (chunk := next(chunks, b"")):
        head += chunk
    if source_encoding := _marked_encoding(head) or encoding:
        chunks = _transcoded(name, itertools.chain([head], chunks), source_encoding)
        head = next(chunks, b"")
    return itertools.chain([head.removeprefix(codecs.BOM_UTF8)], chunks)


def line_blocks(name: str, chunks: Iterable[bytes]) -> Iterator[Block]:
    """Cut an unwidened stream at line ends."""
    return _as_utf8(name, _whole_lines(name, chunks))


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[0:4:2].count(0) + head[1:4:2].count(0) == 2:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return None


def _transcoded(name: str, chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        "".encode(encoding)
    except LookupError as error:
        raise UserError(f"--encoding {quoted(encoding)} is not a known text encoding") from error
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise UserError(f"{name}: this is not {encoding} text; name the right one with --encoding") from error


def _whole_lines(name: str, chunks: Iterable[bytes]) -> Iterator[Block]:
    line, pending = 1, b""
    bare_returns = False
    for chunk in chunks:
        if line == 1 and b"\n" not in chunk and b"\r" in chunk[:-1]:
            bare_returns = True
        if bare_returns:
            chunk = chunk.replace(b"\r", b"\n")
            pending = pending.replace(b"\r", b"\n")
        end = chunk.rfind(b"\n") + 1
        if not end:
            pending += chunk
            if len(pending) > MAX_LINE_BYTES:
                raise UserError(f"{name}, line {line}: longer than the limit of {MAX_LINE_BYTES >> 20}MiB")
            continue
        block = Block.of(pending + memoryview(chunk)[:end] if pending else chunk[:end], line)
        line, pending = line + block.lines, chunk[end:]
        yield block
    if pending := pending.rstrip(b"\x1a"):  # DOS tools end a file with Ctrl-Z.
        yield Block.of(pending + b"\n", line)


def _as_utf8(name: str, blocks: Iterable[Block]) -> Iterator[Block]:
    """Pass UTF-8 through. The first block beyond ASCII decides whether it is a code page instead."""
    encoding = None
    for block in blocks:
        if block.plain:
            yield block
            continue
        data = block.data
        if b"\0" in data:
            line = block.first_line + data.count(b"\n", 0, data.index(b"\0"))
            raise UserError(f"{name}, line {line}: has a zero byte, so this is damaged or is not text")
        if not data.isascii():
            encoding = encoding or _guess_encoding(name, data)
            try:
                text = data.decode(encoding)
            except UnicodeDecodeError as error:
                line = block.first_line + data.count(b"\n", 0, error.start)
                raise UserError(
                    f"{name}, line {line}: this is not {encoding} text; name the right one with --encoding"
                ) from error
            if encoding == _FALLBACK or "\ufeff" in text:  # The mark opens any line where files were joined.
                data = ("\n" + text).replace("\n\ufeff", "\n")[1:].encode()
        yield Block(data, block.first_line, block.lines)


def _guess_encoding(name: str, data: bytes) -> str:
    """A code page's accents all but never form valid UTF-8, so one line of that makes the rest damage."""
    for line in data.split(b"\n"):
        if not line.isascii() and line.decode(errors="ignore").encode() == line:
            return "utf-8"
    notes.info("%s: not UTF-8, so read as %s; --encoding names another", name, _FALLBACK)
    return _FALLBACK


@kernel
def _survey(data: Bytes) -> tuple[int, bool]:
    """The number of lines, and whether every byte is from 1 to 127."""
    lines, odd = 0, np.uint8(0)
    for start in range(0, len(data), _STRETCH):
        stretch, count = data[start : start + _STRETCH], np.uint16(0)
        for i in range(len(stretch)):  # Narrow sums let the compiler take many bytes at a time.
            count = np.uint16(count + (stretch[i] == _NEWLINE))
            odd = np.uint8(odd | stretch[i] | np.uint8(stretch[i] - 1))
        lines += np.int64(count)  # type: ignore[assignment]
    return lines, bool(odd < 128)
