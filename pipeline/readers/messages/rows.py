"""From messages in any format to the raw rows of events."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import orjson

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.binding import IGNORED, ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, as_text
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.messages.objects import as_values, values_in
from cutstream.pipeline.readers.messages.values import BOOLEAN, FRACTION, Messages, Values, each_bytes
from cutstream.pipeline.readers.raw import RawRows

_NAME_FIELDS = ("u", "v", "vertex")


def message_paths(events: EventKind, spec: ColumnSpec) -> dict[str, str]:
    """The key or path of each field. Nothing is guessed, as all routers must agree."""
    if spec.listed and VECTOR_FIELD in events.fields:  # A point's coordinates are listed by name.
        keys = [*spec.listed, *events.fields]
        return {field: keys[i] for field, i in events.bind(Preview(keys, [], len(keys)), spec).items()}
    if spec.listed:
        raise UserError("JSON fields have no order, so --columns must map them, like u=payer.id,v=payee.id")
    paths = {field: field for field in events.fields} | dict(spec.mapped)
    titles = list(paths.values())
    ends = {end: end for end in ("u", "v") if end in paths}
    # This refuses a field that these events lack.
    events.bind(Preview(titles, [], len(titles)), ColumnSpec(mapped=ends | dict(spec.mapped)))
    return {field: path for field, path in paths.items() if path != IGNORED}


@dataclass(frozen=True)
class Selection:
    """What is read from each message."""

    paths: Mapping[str, str]
    """By field."""
    for_steps: Collection[str] | None = ()
    """The paths that steps read, or None if they may read any."""

    def rows(
        self, messages: Messages, count: int, faults: Faults, locate: Callable[[int], tuple[str, str]]
    ) -> RawRows:
        if self.for_steps is None:
            return self._whole_rows(messages, count, faults, locate)
        vectors = [path for field, path in self.paths.items() if field == VECTOR_FIELD]
        found = messages.values(dict.fromkeys([*self.paths.values(), *self.for_steps]), vectors, faults)
        columns = {field: _column(field, path, found[path], faults) for field, path in self.paths.items()}
        if not self.for_steps:
            return RawRows(columns, count, faults, locate)
        from cutstream.pipeline.readers.messages.object_table import text_table

        table = text_table({path: found[path] for path in self.for_steps})
        return RawRows(columns, count, faults, locate, table, self.paths)

    def _whole_rows(
        self, messages: Messages, count: int, faults: Faults, locate: Callable[[int], tuple[str, str]]
    ) -> RawRows:
        import pyarrow as pa

        from cutstream.pipeline.readers.messages.object_table import object_arrays, path_array

        objects = messages.objects(faults)
        arrays, columns, bound = object_arrays(objects), {}, {}
        for field, path in self.paths.items():
            values = values_in(objects, path, field == VECTOR_FIELD)
            columns[field] = _column(field, path, values, faults)
            # An optional field that no message has is left for a step to add.
            if path in arrays or path != field or field in (*_NAME_FIELDS, VECTOR_FIELD):
                arrays[path], bound[field] = path_array(objects, path, names=field in _NAME_FIELDS), path
        return RawRows(columns, count, faults, locate, pa.RecordBatch.from_pydict(arrays), bound)


def _column(field: str, path: str, values: Values, faults: Faults) -> Column:
    if field == VECTOR_FIELD:
        return values.column
    if values.kinds.max(initial=0) < FRACTION:
        return values.column
    unfit = values.kinds >= BOOLEAN
    faults.add(unfit, lambda _: f"{quoted(path)} must be a string or a number")
    text = as_text(values.column)
    values = Values(Text(text.data, text.starts, np.where(unfit, text.starts, text.ends)), values.kinds)
    rows = np.flatnonzero(values.kinds == FRACTION)
    if field in _NAME_FIELDS and len(rows):  # 2.50 and 25e-1 are one name.
        values = values.patched(rows, as_values(list(map(orjson.loads, each_bytes(text.take(rows))))))
    return values.column
