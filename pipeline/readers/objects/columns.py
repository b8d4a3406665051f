"""Python's sequences as Arrow columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.arrow import NULLS_ARE_NAN

NAME = "the data"
EDGE_FIELDS = ("u", "v", "w")


class Table(NamedTuple):
    batches: Iterable[pa.RecordBatch]
    width: int
    named: bool = True
    """Whether the columns' titles mean anything."""
    objects: Mapping[str, Iterable[Any]] = {}
    """The values themselves, for each column that had to be spelt out as text."""


def table_of(columns: Mapping[Any, Any], *, named: bool = True) -> Table:
    fields, arrays, objects = [], [], {}
    for title, values in columns.items():
        if not hasattr(values, "__len__") or isinstance(values, str):
            raise UserError(f"{NAME}: column {title!r} must be a sequence; put single events in a list")
        if isinstance(values, set | frozenset):
            raise UserError(f"{NAME}: column {title!r} is a set, which has no order; give a list of edges")
        if (array := _typed(values)) is None:
            array, objects[str(title)] = _as_text(values), values
        from_pandas = (
            hasattr(values, "iloc") and isinstance(values.dtype, np.dtype) and values.dtype.kind == "f"
        )
        fields.append(pa.field(str(title), array.type, metadata=NULLS_ARE_NAN if from_pandas else None))
        arrays.append(array)
    if len(lengths := sorted(set(map(len, arrays)))) > 1:
        raise UserError(f"{NAME}: the columns differ in length, from {lengths[0]} to {lengths[-1]}")
    return Table(pa.table(arrays, schema=pa.schema(fields)).to_batches(), len(arrays), named, objects)


def to_array(values: Sequence[Any]) -> pa.Array:
    """Values that Arrow has no one type for, such as mixed names or NetworkX's tuples, become text."""
    array = _typed(values)
    return _as_text(values) if array is None else array


def spelt(value: object) -> str | None:
    if value is None or (isinstance(value, float) and value != value) or type(value).__name__ == "NAType":
        return None
    return str(value.tolist() if isinstance(value, np.ndarray) else value)


def _as_text(values: Iterable[Any]) -> pa.Array:
    return pa.array(list(map(spelt, values)), pa.string())


def _typed(values: Any) -> pa.Array | None:
    if isinstance(getattr(values, "dtype", None), np.dtype) and not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder("="))
    if isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "fiu" and values.shape[1]:
        return pa.FixedSizeListArray.from_arrays(np.asarray(values).ravel(), values.shape[1])
    try:
        array = pa.array(values)
    except (pa.ArrowException, OverflowError, TypeError):
        return None
    hashable = pa.types.is_nested(array.type) and isinstance(next(iter(values), None), tuple)
    return None if hashable else array
