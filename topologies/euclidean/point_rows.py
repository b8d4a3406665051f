"""Points as rows of one fixed width, so that a linear table can be set aside before the dimension is known.

A row is the point's rank, a header, and the low 60 bits of eight coordinates; then its count. The header has
the dimension, the row's place in the point, and the eight coordinates' top four bits.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.euclidean.ranks import float_word

_PER_ROW = 8
_LOW_BITS = 60
_PLACE_AT, _DIMENSION_AT = 32, 44
_ROWS_AT_ONCE = 1 << 13

KEY_WIDTH = 2 + _PER_ROW


@dataclass(frozen=True)
class Recovered:
    points: Floats
    ranks: Ints
    counts: Ints


def rows_for(dimension: int) -> int:
    return -(-dimension // _PER_ROW)


def point_rows(batch: Batch) -> Iterator[tuple[Ints, Ints]]:
    """A batch's rows, a cacheful at a time, and the event that each came from."""
    points = points_of(batch)
    sizes = -(-points.lengths // _PER_ROW)
    owners = np.repeat(np.arange(len(batch)), sizes)
    places = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
    for start in range(0, len(owners), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        events = (points.values, points.starts, points.ends, batch["rank"], batch["op"])
        yield _rows(*events, owners[part], places[part]), owners[part]


def recover(rows: Ints, dimension: int) -> Recovered:
    """The points of one dimension, in order of rank, from all of their rows. A row may be given twice."""
    size = rows_for(dimension)
    rows = rows[rows[:, 1] >> _DIMENSION_AT == dimension]
    ranks, owners = np.unique(rows[:, 0], return_inverse=True)
    places = rows[:, 1] >> _PLACE_AT & ((1 << (_DIMENSION_AT - _PLACE_AT)) - 1)
    words, counts = np.zeros((len(ranks), size, _PER_ROW), np.int64), np.zeros(len(ranks), np.int64)
    words[owners, places] = rows[:, 2:KEY_WIDTH] | rows[:, 1:2] >> 4 * np.arange(_PER_ROW) << _LOW_BITS
    counts[owners] = rows[:, KEY_WIDTH]
    points = words.view(np.float64).reshape(len(ranks), size * _PER_ROW)[:, :dimension].copy()
    for point in points[counts < 0][:1]:
        shown = ", ".join(map(str, point[:4].tolist())) + (", …" if dimension > 4 else "")
        raise UserError(f"the point ({shown}) was deleted more often than inserted; every digit must match")
    return Recovered(points, ranks, counts)


@kernel
def _rows(
    values: Floats, starts: Ints, ends: Ints, ranks: Ints, ops: Array, owners: Ints, places: Ints
) -> Ints:
    rows = np.zeros((len(owners), KEY_WIDTH + 1), np.int64)
    for row in range(len(owners)):
        event = owners[row]
        first = starts[event] + _PER_ROW * places[row]
        header = (ends[event] - starts[event]) << _DIMENSION_AT | places[row] << _PLACE_AT
        for axis in range(min(_PER_ROW, ends[event] - first)):
            word = float_word(values[first + axis])
            rows[row, 2 + axis] = word & ((1 << _LOW_BITS) - 1)
            header |= (word >> _LOW_BITS & 15) << 4 * axis
        rows[row, 0], rows[row, 1], rows[row, KEY_WIDTH] = ranks[event], header, ops[event]
    return rows
