"""pandas, Polars and whatever else speaks Arrow."""

from typing import Any

import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.readers.objects.columns import EDGE_FIELDS, NAME, Table, table_of


def from_pandas(frame: Any, events: EventKind, spec: ColumnSpec) -> Table:
    """The index is left out, unless it has the ends, as after `groupby`, or `spec` asks for it."""
    columns = {str(title): column for title, column in frame.items()}
    index = frame.index
    levels = {
        str(name): at for at, name in enumerate(index.names) if name is not None and str(name) not in columns
    }
    needed = "u" in events.fields and not events.is_header(list(columns))
    if needed and index.nlevels == 2 and spec == ColumnSpec() and not events.is_header(list(levels)):
        levels = {"u": 0, "v": 1}
    elif not (needed and not spec.listed and events.is_header([*levels, *columns])):
        levels = {name: at for name, at in levels.items() if name in spec.mapped.values()}
    named = bool(levels) or not all(isinstance(title, int) for title in frame.columns)
    taken = {name: index.get_level_values(at).to_series() for name, at in levels.items()}
    return table_of(taken | columns, named=named)


def from_series(series: Any) -> Table:
    """Weights by their two ends, as `groupby(["u", "v"]).size()` gives them."""
    ends = [series.index.get_level_values(level).to_series() for level in range(2)]
    return table_of(dict(zip(EDGE_FIELDS, [*ends, series], strict=True)), named=False)


def from_stream(data: Any) -> Table:
    if hasattr(data, "collect_schema"):  # Polars has integers that Arrow lacks.
        data = data.cast({title: str for title, kind in data.schema.items() if str(kind).endswith("Int128")})
    try:
        reader = pa.RecordBatchReader.from_stream(data)
    except pa.ArrowException as error:
        raise UserError(
            f"{NAME}: this {type(data).__name__} is not a table that Arrow can read: {error}"
        ) from error
    return Table(reader, len(reader.schema))
