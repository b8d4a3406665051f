"""Messages that each hold one JSON event."""

from collections.abc import Sequence

from pipeline.arrays import Ints
from pipeline.errors import UserError
from pipeline.events.binding import IGNORED, ColumnSpec, Preview
from pipeline.events.kind import Decoded, EventKind, Faults
from pipeline.events.vectors import VECTOR_FIELD
from pipeline.readers.objects import parse_objects, to_columns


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


def decode_messages(values: Sequence[bytes], ids: Ints, events: EventKind, paths: dict[str, str]) -> Decoded:
    """Decode a poll's worth of messages. A reject's `row` is its index in `values`."""
    faults = Faults()
    objects = parse_objects(values, faults, arrays=VECTOR_FIELD in events.fields)
    return events.decode(to_columns(values, objects, paths, faults), ids, faults)
