"""Point events."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import orjson

from cutstream.pipeline.base.arrays import Bools, Floats, Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events import point_columns
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, cell, numbers, why_no_number
from cutstream.pipeline.events.kind import Decoded, Faults, decode_ops, encode_ops
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD, Vectors
from cutstream.pipeline.kernels.compiling import kernel

MAX_DIMENSION = 1 << 14
COORDINATE_LIMIT = 1e100
"""Below this, sums of squared distances stay finite."""


@dataclass(frozen=True)
class Points:
    """Batches with the vectors `x`.

    Unless `dimension` is given, a row cannot know the others' dimension, and so rows may differ in it. A
    file's reader refuses that; the points of a topic reach the sketches as they are.
    """

    settings: Settings
    dimension: int | None = None
    limit: float = COORDINATE_LIMIT
    """Every coordinate's absolute value must be below this."""
    limit_hint: str = ""
    """What to do about a coordinate beyond the limit."""

    @property
    def fields(self) -> Sequence[str]:
        return point_columns.FIELDS

    def is_header(self, cells: Sequence[str]) -> bool:
        return point_columns.is_header(cells)

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        return point_columns.bind(preview, spec)

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        fields = map(point_columns.coordinate_field, itertools.count())
        axes = [columns[field] for field in itertools.takewhile(columns.__contains__, fields)]
        if axes:
            points = Vectors.of(_matrix(axes))
            self._check(points, faults, lambda row, axis: cell(axes[axis], row))
        elif VECTOR_FIELD in columns:
            points = _as_vectors(columns[VECTOR_FIELD])
            self._check(points, faults, lambda row, axis: str(points[row][axis]))
        else:
            raise UserError(f"there is no column {VECTOR_FIELD}")
        ops = decode_ops(columns.get("op"), len(ids), self.settings.deletes, faults)
        return faults.sort_out(Batch({"id": ids, "op": ops}, vectors={VECTOR_FIELD: points}))

    def encode(self, batch: Batch) -> dict[str, Column]:
        return {VECTOR_FIELD: points_of(batch), **encode_ops(batch)}

    def _check(self, points: Vectors, faults: Faults, written: Callable[[int, int], str]) -> None:
        def bad_coordinate(row: int) -> str:
            axis = int(np.argmin(np.abs(points[row]) < self.limit))
            text = written(row, axis)
            if np.isfinite(points[row][axis]):
                cause = f"{quoted(text)} is out of range (±{self.limit:.2g}){self.limit_hint}"
            else:
                cause = why_no_number(text) if text else "it is missing"
            return f"coordinate {axis + 1}: {cause}"

        lengths = points.lengths
        faults.add(lengths == 0, lambda _: f"{VECTOR_FIELD} must be an array of one or more numbers")
        faults.add(lengths > MAX_DIMENSION, lambda _: f"the point has over {MAX_DIMENSION} dimensions")
        if self.dimension:
            faults.add(lengths != self.dimension, lambda row: wrong_dimension(lengths[row], self.dimension))
        faults.add(_out_of_range(points.values, points.starts, points.ends, self.limit), bad_coordinate)


def points_of(batch: Batch) -> Vectors:
    return batch.vectors[VECTOR_FIELD]


def wrong_dimension(found: int, expected: int | None) -> str:
    return f"the point has dimension {found}, not {expected}"


def _matrix(axes: Sequence[Column]) -> Floats:
    first = axes[0]
    texts = [
        axis
        for axis in axes
        if isinstance(axis, Text) and isinstance(first, Text) and axis.data is first.data
    ]
    if len(texts) < len(axes):
        return np.stack([numbers(axis) for axis in axes], axis=1)
    # A block of a wide file has few rows, so its columns are read together.
    starts, ends = np.stack([(text.starts, text.ends) for text in texts], axis=2).reshape(2, -1)
    return numbers(replace(texts[0], starts=starts, ends=ends)).reshape(-1, len(axes))


def _as_vectors(column: Column) -> Vectors:
    if isinstance(column, Vectors):
        return column
    if isinstance(column, Text):  # Data frames write a column of lists to CSV like this.
        return Vectors.from_json(list(map(_parsed, column.to_list())))
    return Vectors.of(column if column.ndim == 2 else column[:, None])


def _parsed(text: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        return None


@kernel
def _out_of_range(values: Floats, starts: Ints, ends: Ints, limit: float) -> Bools:
    """NaN is out of every range."""
    bad = np.empty(len(starts), np.bool_)
    for row in range(len(starts)):
        point, inside = values[starts[row] : ends[row]], 0
        for axis in range(len(point)):
            inside += abs(point[axis]) < limit
        bad[row] = inside < len(point)
    return bad
