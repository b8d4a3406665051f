"""What the user is told of how the columns are read: as a warning, where a guess could change the result."""

import logging
from collections.abc import Collection, Mapping

from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.binding import Preview, is_number, simplified
from cutstream.pipeline.events.edge_columns import are_times
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.point_columns import coordinate_field
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.events.vectors import VECTOR_FIELD


def column_note(
    events: EventKind, preview: Preview, bound: Mapping[str, int], *, guessed: bool, used: Collection[str]
) -> tuple[int, str]:
    """Its level and its text. The titles in `used` are read by something else, and so are not ignored."""
    fields = {column: field for field, column in bound.items()}
    titles = [title for i, title in enumerate(preview.header or ()) if i not in fields]
    ignored = [quoted(title) for title in titles if title and title not in used]
    if preview.header is None:
        choice = [fields.get(column, "_") for column in range(preview.width)]
        text = f"no header; columns read as {_shortened(choice)}"
    else:
        choice = [f"{field}={quoted(preview.header[column])}" for field, column in bound.items()]
        text = f"columns read as {_shortened(choice)}"
        text += f"; ignoring {_shortened(ignored)}" if ignored else ""
    if guessed and _is_open_to_choice(events, preview, bound):
        remedy = _doubt(events, preview, bound) or ("--columns chooses others" if ignored else "")
        if remedy:
            return logging.WARNING, f"{text}; {remedy}"
    return logging.INFO, text


def _is_open_to_choice(events: EventKind, preview: Preview, bound: Mapping[str, int]) -> bool:
    """`--columns` is for events only, and is not needed where a kind knows a tool's titles, as Splink's."""
    titles = {preview.header[column] for column in bound.values()} if preview.header else {"u"}
    native = titles <= set(events.fields) - {"u", VECTOR_FIELD}
    return not native and not {"w", VECTOR_FIELD}.isdisjoint(events.fields)


def _doubt(events: EventKind, preview: Preview, bound: Mapping[str, int]) -> str:
    titled = bool(preview.header) and events.is_header(preview.header or ())
    unweighted = "w" in events.fields and "w" not in bound
    idle = TIME in bound and TIME not in events.fields
    if idle and unweighted and not titled and all(map(is_number, preview.sample(bound[TIME]))):
        return f"if column {bound[TIME] + 1} has weights and not times, say so, like --columns u,v,w"
    if "w" in bound and preview.header is None and are_times(preview.sample(bound["w"])):
        return f"if column {bound['w'] + 1} has times and not weights, say so, like --columns u,v,time"
    if (column := _id_among_coordinates(preview, bound)) is not None:
        return f"column {column + 1} looks like an id, but is a coordinate unless --columns names the others"
    if preview.header and "u" in bound and not titled:
        return "the ends are a guess, which --columns u=NAME,v=NAME settles"
    return ""


def _id_among_coordinates(preview: Preview, bound: Mapping[str, int]) -> int | None:
    """Distinct whole numbers, which count the rows, or have a title like an id's, or lead fractions."""
    if coordinate_field(1) not in bound:
        return None
    columns = [column for field, column in bound.items() if field not in ("op", TIME)]
    whole = [column for column in columns if all(map(str.isdecimal, preview.sample(column)))]
    for column in whole:
        ids = [int(text[:18]) for text in preview.sample(column)]
        if len(set(ids)) == len(ids) > 2:
            named = preview.header and simplified(preview.header[column]).endswith(("id", "no", "number"))
            counts = ids == list(range(ids[0], ids[0] + len(ids))) and len(columns) > 2
            if named or counts or (whole == columns[:1] and len(columns) > 2):
                return column
    return None


def _shortened(items: list[str]) -> str:
    return ", ".join(items if len(items) <= 8 else [*items[:4], "…", items[-1]])
