"""Vertex names as rows (key, piece, weight), so that they can be stored, summed and deleted like edges.

A piece is five bytes of the name with their position and count, placed above every vertex key. The weight is
the vertex's absolute degree, so a name goes when its last edge does.
"""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bytes, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, KEY_LIMIT
from cutstream.pipeline.kernels.compiling import kernel

PIECE_BYTES = 5
_COUNT_SHIFT, _POSITION_SHIFT = 40, 43


def name_rows(batch: Batch) -> list[Ints]:
    """The rows for each column of the batch that has text names."""
    return [
        _cut(batch[column], text.data, text.starts, text.ends, batch["w"], batch["op"])
        for column, text in batch.names.items()
    ]


def is_name_row(rows: Ints) -> Array:
    return rows[:, 1] >= KEY_LIMIT


def spell(keys: Ints, rows: Ints) -> list[str]:
    """The name of each key, given sorted name rows."""
    words = (rows[:, 1] - KEY_LIMIT).astype("<i8", copy=False)
    sizes = words >> _COUNT_SHIFT & 7
    data = words.view(np.uint8).reshape(-1, 8)[np.arange(8) < sizes[:, None]]
    offsets = np.append(0, np.cumsum(sizes))
    starts, ends = (offsets[np.searchsorted(rows[:, 0], keys, side)] for side in ("left", "right"))
    return [
        name or str(key) for name, key in zip(Text(data, starts, ends).to_list(), keys.tolist(), strict=True)
    ]


@kernel
def _cut(keys: Ints, data: Bytes, starts: Ints, ends: Ints, weights: Ints, ops: Array) -> Ints:
    count = 0
    for i in range(len(keys)):
        count += (ends[i] - starts[i]) // PIECE_BYTES + 1
    rows = np.empty((count, 3), np.int64)
    count = 0
    for i in range(len(keys)):
        if keys[i] < FIRST_TEXT_KEY:
            continue
        for position, start in enumerate(range(starts[i], ends[i], PIECE_BYTES)):
            length = min(PIECE_BYTES, ends[i] - start)
            piece = position << _POSITION_SHIFT | length << _COUNT_SHIFT
            for byte in range(length):
                piece |= data[start + byte] * (1 << 8 * byte)
            rows[count, 0], rows[count, 1], rows[count, 2] = (
                keys[i],
                KEY_LIMIT + piece,
                abs(weights[i]) * ops[i],
            )
            count += 1
    return rows[:count]
