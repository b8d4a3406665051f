"""Messages that each hold one JSON event."""

from collections.abc import Sequence

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import IGNORED, ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, as_text
from cutstream.pipeline.events.kind import Decoded, EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.messages.flat_json import flat_fields
from cutstream.pipeline.readers.messages.objects import parse_objects, to_columns


def message_paths(events: EventKind, spec: ColumnSpec) -> dict[str, str]:
    """The JSON key or path of each field. Nothing is guessed, as all routers must agree."""
    if spec.listed and VECTOR_FIELD in events.fields:  # A point's coordinates are listed by name.
        keys = [*spec.listed, *events.fields]
        return {field: keys[i] for field, i in events.bind(Preview(keys, [], len(keys)), spec).items()}
    if spec.listed:
        raise UserError("JSON fields have no order, so --columns must map them, like u=payer.id,v=payee.id")
    paths = {field: field for field in events.fields} | dict(spec.mapped)
    titles = list(paths.values())
    events.bind(Preview(titles, [], len(titles)), spec)  # refuses a field that these events lack
    return {field: path for field, path in paths.items() if path != IGNORED}


def decode_messages(
    values: Text | Sequence[bytes], ids: Ints, events: EventKind, paths: dict[str, str], **known: Ints
) -> Decoded:
    """Decode a poll's messages, with any columns `known` beside them. A reject's `row` is its index."""
    faults = Faults()
    return events.decode(message_columns(values, paths, faults) | known, ids, faults)


def message_columns(
    messages: Text | Sequence[bytes], paths: dict[str, str], faults: Faults
) -> dict[str, Column]:
    """Where the messages share a buffer, a kernel reads the plain ones and only the rest are parsed."""
    if not isinstance(messages, Text) or VECTOR_FIELD in paths or any("." in path for path in paths.values()):
        return _parsed_columns(messages, paths, faults)
    found, unusual = flat_fields(messages, set(paths.values()))
    rows = np.flatnonzero(unusual)
    if not len(rows):
        return {field: found[path] for field, path in paths.items()}
    if 2 * len(rows) > len(messages):
        return _parsed_columns(messages, paths, faults)
    theirs = Faults()
    parsed = _parsed_columns(messages.take(rows), paths, theirs)
    faults.reasons |= {int(rows[row]): reason for row, reason in theirs.reasons.items()}
    return {field: _patched(found[path], rows, as_text(parsed[field])) for field, path in paths.items()}


def _parsed_columns(
    values: Text | Sequence[bytes], paths: dict[str, str], faults: Faults
) -> dict[str, Column]:
    if isinstance(values, Text):
        slices = map(slice, values.starts.tolist(), values.ends.tolist())
        values = list(map(values.data.tobytes().__getitem__, slices))
    return to_columns(values, parse_objects(values, faults, arrays=VECTOR_FIELD in paths), paths, faults)


def _patched(column: Text, rows: Ints, patch: Text) -> Text:
    starts, ends = column.starts.copy(), column.ends.copy()
    starts[rows], ends[rows] = patch.starts + len(column.data), patch.ends + len(column.data)
    return Text(np.concatenate([column.data, patch.data]), starts, ends)
