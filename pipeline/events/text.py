"""A column of strings, held as spans of one buffer so that kernels can read it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bytes, Ints
from cutstream.pipeline.kernels.compiling import kernel

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Text:
    """Row i is the UTF-8 text data[starts[i]:ends[i]]. An empty span is a missing value."""

    data: Bytes
    starts: Ints
    ends: Ints
    decimal_comma: bool = False
    """Whether its numbers are written like 1,5."""

    @classmethod
    def of(cls, strings: Iterable[str]) -> Self:
        encoded = list(map(str.encode, strings))
        lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        return cls.packed(np.frombuffer(bytearray().join(encoded), np.uint8), lengths)

    @classmethod
    def packed(cls, data: Bytes, lengths: Ints) -> Self:
        """From strings that follow each other without gaps."""
        ends = np.cumsum(lengths)
        return cls(data, ends - lengths, ends)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> str:
        return self.data[self.starts[row] : self.ends[row]].tobytes().decode(errors="replace")

    @property
    def lengths(self) -> Ints:
        return self.ends - self.starts

    def take(self, rows: Array | slice) -> Self:
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    def where(self, string: str) -> Ints:
        """The rows that are this string."""
        wanted = string.encode()
        rows = np.flatnonzero(self.lengths == len(wanted))
        for at, byte in enumerate(wanted):
            if len(rows):
                rows = rows[self.data[self.starts[rows] + at] == byte]
        return rows

    def pack(self) -> Bytes:
        """The strings' bytes, one after another."""
        return _gather(self.data, self.starts, self.ends)

    def to_arrow(self) -> "pa.StringArray":
        import pyarrow as pa

        offsets = np.concatenate([[0], np.cumsum(self.lengths)]).astype(np.int32)
        return pa.StringArray.from_buffers(len(self), pa.py_buffer(offsets), pa.py_buffer(self.pack()))

    def to_list(self) -> list[str]:
        data = self.data.tobytes()
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [data[start:end].decode(errors="replace") for start, end in spans]


@kernel
def _gather(data: Bytes, starts: Ints, ends: Ints) -> Bytes:
    size = 0
    for row in range(len(starts)):
        size += ends[row] - starts[row]
    packed = np.empty(size, np.uint8)
    done = np.uint64(0)  # Unsigned indexes spare numba's wraparound check, so that bytes move in bulk.
    for row in range(len(starts)):
        start, length = np.uint64(starts[row]), np.uint64(ends[row] - starts[row])
        for i in range(length):
            packed[done + i] = data[start + i]
        done += length
    return packed
