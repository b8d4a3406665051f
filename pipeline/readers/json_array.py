"""One array of any size, as lines with an item each."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.readers.raw import RawRows

_NEWLINE, _SPACE, _QUOTE, _BACKSLASH, _COMMA = b'\n "\\,'
_OPENING, _CLOSING = tuple(b"[{("), tuple(b"]})")  # Python prints a list of edges with round ones.


def items_as_lines(name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    state = np.zeros(3, np.int64)
    for chunk in chunks:
        data = np.frombuffer(bytearray(chunk), np.uint8)
        if not _separate(data, state):
            raise UserError(f"{name}: something other than an array follows the JSON array")
        yield data.tobytes()
    if state[0]:
        raise UserError(
            f"{name}: the JSON array is cut short, or one of its quotes or brackets is not closed"
        )


def placed_by_item(rows: RawRows) -> RawRows:
    def locate(row: int) -> tuple[str, str]:
        place, text = rows.locate(row)
        return ", item ".join(place.rsplit(", line ", 1)), " ".join(text.split())

    return replace(rows, locate=locate)


@kernel
def _separate(data: Bytes, state: Ints) -> bool:
    """Blank the outer brackets and all line ends, and end a line after each item."""
    depth, quoted, escaped = state[0], state[1] != 0, state[2] != 0
    for i in range(len(data)):
        byte = data[i]
        if quoted:
            quoted, escaped = escaped or byte != _QUOTE, not escaped and byte == _BACKSLASH
        elif byte <= _SPACE:
            data[i] = _SPACE
        elif depth == 0:
            if byte != _OPENING[0]:
                return False
            depth, data[i] = 1, _SPACE
        elif depth == 1 and (byte == _COMMA or byte == _CLOSING[0]):
            depth, data[i] = int(byte == _COMMA), _NEWLINE
        else:
            quoted = byte == _QUOTE
            depth += int(byte in _OPENING) - int(byte in _CLOSING)
    state[0], state[1], state[2] = depth, quoted, escaped
    return True
