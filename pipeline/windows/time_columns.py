"""Which column of a table is the time."""

import re

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.binding import IGNORED, ColumnSpec, Preview, simplified
from cutstream.pipeline.events.edge_columns import are_times
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.events.vectors import VECTOR_FIELD

_TITLES = (TIME, "timestamp", "ts", "datetime", "eventtime", "createdat", "date")
# All of these are valid Unix times too, but hardly meant as such.
_LOOKALIKES = {
    "a spreadsheet's count of days": re.compile(r"[345]\d{4}([.,]\d*)?"),
    "dates without dashes": re.compile(r"(19|20)\d\d(0[1-9]|1[012])[0-3]\d(\d{4}|\d{6})?"),
}


def bind(kind: EventKind, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
    """The columns of an event, and that of its time if there is one."""
    if VECTOR_FIELD not in kind.fields:
        bound, column = kind.bind(preview, spec), _titled(preview)
        if column is None or column in bound.values() or TIME in spec.mapped or spec.listed:
            return bound
        return bound | {TIME: column}
    # A point takes every column of numbers for a coordinate, so it must not see this one.
    column = _beside_a_point(preview, spec)
    listed = [name for name in spec.listed if name != TIME]
    spec = ColumnSpec(listed, {name: title for name, title in spec.mapped.items() if name != TIME})
    rest = [i for i in range(preview.width) if i != column]
    header = preview.header and [preview.header[i] for i in rest]
    others = Preview(header, [[row[i] for i in rest] for row in preview.rows], len(rest))
    bound = {name: rest[i] for name, i in kind.bind(others, spec).items()}
    return bound if column is None else bound | {TIME: column}


def refuse_doubtful(preview: Preview, column: int) -> None:
    """Stop at a guessed column that would put events in the wrong windows."""
    if preview.header is None or not (sample := preview.sample(column)):
        return
    title = preview.header[column]
    if "date" in map(simplified, preview.header) and all(":" in text[:3] for text in sample):
        raise UserError(
            "the date and the time of day are in two columns; join them, or say --columns time=NAME"
        )
    for meaning, pattern in _LOOKALIKES.items():
        if all(map(pattern.fullmatch, sample)):
            raise UserError(
                f"column {quoted(title)} has values like {sample[0]}, which look like {meaning}; write them "
                "like 2024-01-31, or if they are Unix times, name the column with --columns time=NAME"
            )


def _titled(preview: Preview) -> int | None:
    titles = [simplified(title) for title in preview.header or ()]
    return next((titles.index(title) for title in _TITLES if title in titles), None)


def _beside_a_point(preview: Preview, spec: ColumnSpec) -> int | None:
    if TIME in spec.mapped:
        return None if spec.mapped[TIME] == IGNORED else preview.find(spec.mapped[TIME])
    if preview.header is not None:
        return _titled(preview)
    if spec.listed:
        return spec.listed.index(TIME) if TIME in spec.listed[: preview.width] else None
    return next((i for i in range(preview.width) if are_times(preview.sample(i))), None)
