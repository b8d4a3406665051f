"""Which columns of a table are a point's coordinates."""

import re
from collections.abc import Sequence

from cutstream.pipeline.base.errors import UserError, quoted, unknown
from cutstream.pipeline.events.binding import IGNORED, ColumnSpec, Preview, is_number, simplified
from cutstream.pipeline.events.vectors import VECTOR_FIELD

FIELDS = (VECTOR_FIELD, "op")

_OWN_TITLES = {*FIELDS, "embedding", "vector"}
# Numbers that describe a row without placing it. The last two are what pandas calls its index.
_NOT_COORDINATES = {"", "id", "index", "row", "label", "time", "timestamp", "unnamed0", "indexlevel0"}
_ID = re.compile(r"(?i:(.*[\W_])?(id|idx|key)|id[\W_].*)|.*[a-z](Id|ID)")
_GROUPED = re.compile(r"[+-]?\d{1,3}(([,.'’\u00a0\u202f]\d{3}){1,2}([.,]\d+)?|( \d{3})+[.,]\d+)")
_NOT_FINITE = {"nan", "inf", "-inf", "+inf", "infinity", "-infinity"}


def coordinate_field(axis: int) -> str:
    """The field for a coordinate that has a column of its own."""
    return f"{VECTOR_FIELD}{axis}"


def is_header(cells: Sequence[str]) -> bool:
    return not _OWN_TITLES.isdisjoint(map(simplified, cells))


def bind(preview: Preview, spec: ColumnSpec) -> dict[str, int]:
    """Follow `--columns` if it is given, else take the one column of arrays, else those of numbers."""
    for name in spec.mapped:
        if name not in FIELDS:
            raise unknown("--columns field", name, FIELDS)
    if spec.listed and preview.header is None:
        if len(spec.listed) > preview.width:
            raise UserError(f"--columns names {len(spec.listed)} columns, but there are {preview.width}")
        op = spec.listed.index("op") if "op" in spec.listed else None
        chosen = [column for column, name in enumerate(spec.listed) if name not in ("op", IGNORED)]
    else:
        op = _op_column(preview, spec)
        names = [spec.mapped[VECTOR_FIELD]] if VECTOR_FIELD in spec.mapped else spec.listed
        chosen = [preview.find(name) for name in names if name not in ("op", IGNORED)]
        chosen = chosen if names else _guess(preview, op)
    if not chosen:
        raise UserError("no column holds coordinates; name them, like --columns latitude,longitude")
    if len(chosen) == 1 and (not preview.rows or _holds_arrays(preview.sample(chosen[0]))):
        bound = {VECTOR_FIELD: chosen[0]}
    else:
        bound = {coordinate_field(axis): column for axis, column in enumerate(chosen)}
    return bound if op is None else bound | {"op": op}


def _op_column(preview: Preview, spec: ColumnSpec) -> int | None:
    if "op" in spec.mapped:
        return None if spec.mapped["op"] == IGNORED else preview.find(spec.mapped["op"])
    if preview.header is None:
        signs = ({*preview.sample(column)} for column in range(preview.width))
        return next((column for column, seen in enumerate(signs) if seen and seen <= {"+", "-"}), None)
    return next((column for column, title in enumerate(preview.header) if simplified(title) == "op"), None)


def _guess(preview: Preview, op: int | None) -> list[int]:
    titles = [simplified(title) for title in preview.header or [VECTOR_FIELD] * preview.width]
    samples = {column: preview.sample(column) for column in range(preview.width) if column != op}
    if not preview.rows:
        return list(samples)
    arrays = [column for column, sample in samples.items() if _holds_arrays(sample)]
    arrays = [column for column in arrays if titles[column] == VECTOR_FIELD] or arrays
    if len(arrays) > 1:
        shown = ", ".join(quoted(preview.header[i]) if preview.header else str(i + 1) for i in arrays)
        raise UserError(f"columns {shown} all hold arrays; say which, like --columns x=NAME")
    return arrays or [
        column
        for column, sample in samples.items()
        if titles[column] not in _NOT_COORDINATES
        and _holds_numbers(sample)
        and not (preview.header and _ID.fullmatch(preview.header[column]) and _holds_ids(sample))
    ]


def _holds_ids(sample: list[str]) -> bool:
    return all(text.removesuffix(".0").isdecimal() for text in sample if is_number(text))


def _holds_arrays(sample: list[str]) -> bool:
    return 2 * sum(text.startswith("[") for text in sample) > len(sample)


def _holds_numbers(sample: list[str]) -> bool:
    """Half is enough: a bad value must reject its row, and not quietly drop its column."""
    numbers = [
        text for text in sample if is_number(text) or text.lower() in _NOT_FINITE or _GROUPED.fullmatch(text)
    ]
    return 2 * len(numbers) >= max(len(sample), 1)
