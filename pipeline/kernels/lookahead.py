"""Fetching text into the cache before a kernel gets to it, as a poll is far larger than the cache."""

import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.intrinsics import prefetch

_ROWS = 24
_BYTES = 4096
_LINE = 64


@kernel
def fetch_later_cell(data: Bytes, starts: Ints, ends: Ints, row: int) -> None:
    """For a loop over short spans that lie far apart."""
    if row + _ROWS < len(starts):
        prefetch(data, starts[np.uint64(row + _ROWS)])
        prefetch(data, ends[np.uint64(row + _ROWS)])


@kernel
def fetch_beyond(data: Bytes, start: int, end: int) -> None:
    """For a loop over spans that follow each other: as many bytes as this one has, further on."""
    for at in range(start + _BYTES, min(end, start + _BYTES) + _BYTES, _LINE):
        prefetch(data, at)
