"""Raw columns to and from Arrow arrays."""

import binascii

import numpy as np
import pyarrow as pa

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD, Vectors
from cutstream.pipeline.events.vertices import NAME_FIELDS, refuse_rounded_names

NULLS_ARE_NAN = {b"nulls": b"nan"}
"""The metadata of a column from pandas, whose NaN becomes null, but is no more a weight than numpy's."""


def from_arrow(array: pa.Array | pa.ChunkedArray, name: str, field: str = "") -> Column:
    """Numbers stay numbers where none is missing, and so do the vector field's lists; the rest is text."""
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()  # Combining copies.
    if pa.types.is_dictionary(array.type):
        values = array.dictionary  # Polars makes these string views, from which Arrow cannot take.
        array = (values.cast(pa.string()) if values.type == pa.string_view() else values).take(array.indices)
    if is_uuid(array.type):
        return _uuids(array.storage)
    if field == VECTOR_FIELD and is_number_list(array.type):
        return _vectors(array)
    if pa.types.is_floating(array.type):
        if field in NAME_FIELDS:
            refuse_rounded_names(array.to_numpy(zero_copy_only=False), quoted(name))
        array = array.cast(pa.float64())
        if array.null_count and field == "w":
            return _text(array.cast(pa.string()).fill_null(""))
        if array.null_count:  # Arrow would print a large whole number with an exponent.
            return Text.of("" if value is None else repr(value) for value in array.to_pylist())
        return np.array(array)
    if pa.types.is_integer(array.type) and array.type != pa.uint64() and not array.null_count:
        return np.array(array, np.int64)
    try:
        strings = array if array.type == pa.string() else array.cast(pa.large_string())
        return _text(strings.fill_null("") if strings.null_count else strings)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise UserError(f"column {quoted(name)} holds {array.type}, not numbers or UTF-8 text") from error


def micros(stamps: pa.TimestampArray) -> Ints:
    """Times, of which none is missing, as microseconds since the Unix epoch."""
    counts = stamps.view(pa.int64()).to_numpy()
    if stamps.type.unit == "ns":
        return counts // 1000
    scale = {"s": 10**6, "ms": 10**3, "us": 1}[stamps.type.unit]
    return counts.clip(-(2**62) // scale, 2**62 // scale) * scale


def is_uuid(kind: pa.DataType) -> bool:
    return getattr(kind, "extension_name", None) == "arrow.uuid"


def is_number_list(kind: pa.DataType) -> bool:
    lists = pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    return lists and (pa.types.is_floating(kind.value_type) or pa.types.is_integer(kind.value_type))


def to_arrow(column: Column) -> pa.Array:
    if isinstance(column, Vectors):
        return pa.ListArray.from_arrays(np.append(0, np.cumsum(column.lengths)), column.pack())
    return column.to_arrow() if isinstance(column, Text) else pa.array(column)


def _vectors(lists: pa.Array) -> Vectors:
    """A null list is a missing row, and a null in a list is NaN."""
    values = np.array(lists.flatten().to_numpy(zero_copy_only=False), np.float64)
    return Vectors.packed(values, np.array(lists.value_lengths().fill_null(0), np.int64))


def _uuids(values: pa.FixedSizeBinaryArray) -> Text:
    """As they are usually written, so that they name the same vertices as in a text file."""
    packed = np.frombuffer(values.buffers()[1] or b"", np.uint8, 16 * len(values), 16 * values.offset)
    digits = np.frombuffer(binascii.hexlify(packed.data), np.uint8).reshape(-1, 32)
    starts = 36 * np.arange(len(values))
    present = values.is_valid().to_numpy(zero_copy_only=False)
    return Text(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).ravel(), starts, starts + 36 * present)


def _text(strings: pa.StringArray | pa.LargeStringArray) -> Text:
    if not len(strings):
        return Text.of([])
    _, offset_buffer, data = strings.buffers()
    width = np.dtype(np.int32 if strings.type == pa.string() else np.int64)
    offsets = np.frombuffer(offset_buffer, width, len(strings) + 1, width.itemsize * strings.offset)
    used = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    bounds = np.subtract(offsets, offsets[0], dtype=np.int64)
    return Text(np.require(used, requirements="W"), bounds[:-1], bounds[1:])
