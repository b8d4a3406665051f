"""Tables as CSV or Parquet, a column at a time."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cutstream.pipeline.output.writing import replacing

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Names that already
# start with such an apostrophe get one more, so that the delimited reader can always take one off.
_FORMULA = r"^'*[=+\-@\t\r]"
_NEGATIVE_INTEGER = r"^-[0-9]+$"
# Unquoted, these would be read as a comment, padding, or the end of the field.
_FRAGILE = r'^[#%\s\pZ]|[\s\pZ]$|[",\r\n]'
_ROWS_AT_ONCE = 1000


def write_table(batches: Iterable[pa.RecordBatch], path: Path) -> None:
    """Parquet if the name says so, and else CSV that reads back with the same names. It needs one batch."""
    batches = iter(batches)
    first = next(batches)
    with replacing(path, "wb") as file:
        if path.suffix.lower() == ".parquet":
            import pyarrow.parquet

            with pyarrow.parquet.ParquetWriter(file, first.schema) as writer:
                for batch in itertools.chain([first], batches):
                    writer.write_batch(batch)
            return
        file.write(_lines([pa.array([title]) for title in first.schema.names]))
        for batch in itertools.chain([first], batches):
            file.write(_lines(batch.columns))
            file.flush()


@contextlib.contextmanager
def row_writer(path: Path, titles: Sequence[str]) -> Iterator[Callable[[Sequence[str]], None]]:
    """A function that adds one row of text to a CSV file."""
    waiting = [titles]

    def flush() -> None:
        file.write(_lines(list(map(pa.array, zip(*waiting, strict=True))), "\r\n"))
        waiting.clear()

    def write(row: Sequence[str]) -> None:
        if len(waiting) == _ROWS_AT_ONCE:
            flush()
        waiting.append(row)

    with replacing(path, "wb") as file:
        yield write
        flush()


def _lines(columns: list[pa.Array], ending: str = "\n") -> memoryview:
    """The rows as CSV, in which no text of a user's becomes a formula."""
    if not len(columns[0]):
        return memoryview(b"")
    comma, nothing, end = (pa.scalar(text, pa.large_string()) for text in (",", "", ending))
    parts = [part for column in columns for part in (_cells(column), comma)]
    _, offsets, data = pc.binary_join_element_wise(*parts[:-1], end, nothing).buffers()
    return memoryview(data)[: np.frombuffer(offsets, np.int64)[len(columns[0])]]


def _cells(column: pa.Array) -> pa.Array:
    cells = column.cast(pa.large_string()).fill_null("")
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return cells
    if not pc.any(pc.match_substring_regex(cells, f"{_FORMULA}|{_FRAGILE}")).as_py():
        return cells
    fragile, formula, negative = (
        pc.match_substring_regex(cells, pattern) for pattern in (_FRAGILE, _FORMULA, _NEGATIVE_INTEGER)
    )
    cells = pc.if_else(pc.and_not(formula, negative), _between("'", cells, ""), cells)
    return pc.if_else(fragile, _between('"', pc.replace_substring(cells, '"', '""'), '"'), cells)


def _between(before: str, cells: pa.Array, after: str) -> pa.Array:
    opening, closing, nothing = (pa.scalar(text, cells.type) for text in (before, after, ""))
    return pc.binary_join_element_wise(opening, cells, closing, nothing)
