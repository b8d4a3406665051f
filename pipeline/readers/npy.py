"""NumPy's .npy files: a matrix with one row for each event."""

import functools
import io
import tempfile
from collections.abc import Iterator
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import Preview
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.vectors import VECTOR_FIELD, Vectors
from cutstream.pipeline.events.vertices import NAME_FIELDS, refuse_rounded_names
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions, choose_columns

MAGIC = npy.MAGIC_PREFIX

_BATCH_VALUES = 1 << 19


def read_npy(
    name: str, chunks: Iterator[bytes], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    """Each row is one point, unless `--columns` names the columns or the events are not points."""
    whole_rows = VECTOR_FIELD in events.fields and not (options.columns.listed or options.columns.mapped)
    bound, done = None, 0
    for matrix in _matrices(name, chunks):
        columns: list[Column]
        if whole_rows:
            bound, columns = {VECTOR_FIELD: 0}, [Vectors.of(matrix)]
        else:
            bound = choose_columns(name, events, _preview(matrix), options) if bound is None else bound
            for field in bound.keys() & NAME_FIELDS if matrix.dtype.kind == "f" else ():
                refuse_rounded_names(matrix[:, bound[field]], f"{bound[field] + 1} of {name}")
            number = np.int64 if np.can_cast(matrix.dtype, np.int64) else np.float64
            columns = list(matrix.T.astype(number, order="C"))
        fields = {field: columns[column] for field, column in bound.items()}
        rows = RawRows(fields, len(matrix), Faults(), functools.partial(_locate, name, matrix, done))
        if options.steps:
            from cutstream.pipeline.readers.typed import with_table

            rows = with_table(rows, columns, None, bound)
        yield rows
        done += len(matrix)


def _matrices(name: str, chunks: Iterator[bytes]) -> Iterator[Array]:
    """Consecutive rows, read without seeking so that pipes and compressed files work."""
    held = bytearray()

    def read(size: int) -> bytearray:
        while len(held) < size:
            if not (chunk := next(chunks, b"")):
                raise UserError(f"{name}: the array is cut short")
            held.extend(chunk)
        data = held[:size]
        del held[:size]
        return data

    opening = read(len(MAGIC) + 4)
    opening += b"" if opening[len(MAGIC)] == 1 else read(2)  # Later versions give the length in four bytes.
    header = opening + read(min(int.from_bytes(opening[len(MAGIC) + 2 :], "little"), 1 << 16))
    rows, width, by_column, dtype = _parse_header(name, bytes(header))
    step = max(1, _BATCH_VALUES // width)
    if by_column and rows:  # No row is complete before the last column has come.
        with tempfile.TemporaryFile() as file:
            for start in range(0, rows * width, _BATCH_VALUES):
                file.write(read(min(_BATCH_VALUES, rows * width - start) * dtype.itemsize))
            file.flush()
            whole = np.memmap(file, dtype, "r", shape=(rows, width), order="F")
            yield from (np.array(whole[start : start + step]) for start in range(0, rows, step))
    else:
        for start in range(0, rows, step):
            yield np.frombuffer(read(min(step, rows - start) * width * dtype.itemsize), dtype).reshape(
                -1, width
            )
    if held or next(chunks, b""):
        raise UserError(f"{name}: more data follows the array; save one array in each file")


def _parse_header(name: str, header: bytes) -> tuple[int, int, bool, "np.dtype[np.generic]"]:
    file = io.BytesIO(header)
    try:
        parse = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
        shape, by_column, dtype = parse(file)
    except (ValueError, SyntaxError, TokenError) as error:
        raise UserError(f"{name}: the array's header is damaged") from error
    if dtype.kind not in "fiub":
        raise UserError(f"{name}: the array holds {dtype}, not real numbers")
    if len(shape) not in (1, 2) or min(shape) < 0 or 0 in shape[1:]:
        raise UserError(f"{name}: the array has shape {shape}; it must be rows by columns")
    return shape[0], (*shape, 1)[1], by_column, dtype


def _preview(matrix: Array) -> Preview:
    return Preview(None, matrix[:PREVIEW_ROWS].astype(str).tolist(), matrix.shape[1])


def _locate(name: str, matrix: Array, before: int, row: int) -> tuple[str, str]:
    return f"{name}, row {before + row + 1}", ",".join(matrix[row].astype(str))
