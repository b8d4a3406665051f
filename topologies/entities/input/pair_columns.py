"""Which column of a matcher's table is which field."""

from collections.abc import Mapping, Sequence

from cutstream.pipeline.base.errors import UserError, quoted, unknown
from cutstream.pipeline.events import edge_columns
from cutstream.pipeline.events.binding import IGNORED, ColumnSpec, Preview, simplified

IDS = {"u": "unique_id_l", "v": "unique_id_r"}
SOURCES = {"u": "source_dataset_l", "v": "source_dataset_r"}
PROBABILITY, LOG_ODDS, RULE = "match_probability", "match_weight", "rule"
LONE_ID, LONE_SOURCE = "unique_id", "source_dataset"
FIELDS = (
    *("u", "v", "w", RULE, "time", "op"),
    *(*IDS.values(), *SOURCES.values(), PROBABILITY, LOG_ODDS, LONE_ID, LONE_SOURCE),
)
"""Splink's titles are fields too, since the keys of messages are never guessed."""

_ENDS = (
    ("uniqueidl", "uniqueidr"),
    ("idl", "idr"),
    ("recordidl", "recordidr"),
    ("leftid", "rightid"),
    ("idleft", "idright"),
    ("left", "right"),
    ("ltableid", "rtableid"),
    ("ida", "idb"),
    ("recordid1", "recordid2"),
    ("record1", "record2"),
)
_LONE_IDS = ("vertex", "uniqueid", "recordid", "record", "id")
# For each field, the titles that it may have, from the surest. The first score that is there is the one read.
_SCORES = (
    ("w", ("w", "matchprobability", "probability", "prob", "p")),
    (LOG_ODDS, ("matchweight",)),
    ("w", ("score", "matchscore", "confidencescore", "confidence", "similarity", "weight")),
)
_OTHERS = {
    RULE: (RULE,),
    "time": ("time", "timestamp", "ts", "eventtime", "scoredat"),
    "op": ("op",),
    SOURCES["u"]: ("sourcedatasetl", "sourcel"),
    SOURCES["v"]: ("sourcedatasetr", "sourcer"),
}


def is_header(cells: Sequence[str]) -> bool:
    titles = [simplified(cell) for cell in cells]
    return bool(_ends(cells)) or _first(titles, _LONE_IDS) is not None


def bind(preview: Preview, spec: ColumnSpec) -> dict[str, int]:
    """Follow `--columns` if it is given, else the header, else the look of the first rows."""
    for name in [*spec.listed, *spec.mapped]:
        if name not in (*FIELDS, IGNORED):
            raise unknown("--columns field", name, FIELDS)
    if spec.listed:
        if len(spec.listed) > preview.width:
            raise UserError(f"--columns names {len(spec.listed)} columns, but there are {preview.width}")
        return _complete({name: i for i, name in enumerate(spec.listed) if name != IGNORED}, preview)
    if preview.header is None and not spec.mapped:
        if preview.width == 1:
            return {LONE_ID: 0}
        rules = preview.width == 3 and any(text.startswith(("must", "cannot")) for text in preview.sample(2))
        return {"u": 0, "v": 1, RULE: 2} if rules else edge_columns.bind(preview, spec)
    return _by_title(preview, spec)


def bind_records(preview: Preview, bound: Mapping[str, int] | None = None) -> dict[str, int] | None:
    """The columns of a table with one record in each row, if they can be told."""
    titles = [simplified(title) for title in preview.header or ()]
    column = 0 if preview.width == 1 else _first(titles, _LONE_IDS)
    column = (bound or {}).get(LONE_ID, column)
    if column is None:
        return None
    # The vertices that `--out` writes have their source in them.
    source = (
        None if titles[column : column + 1] == ["vertex"] else _first(titles, ("sourcedataset", "source"))
    )
    return {LONE_ID: column} | ({} if source is None else {LONE_SOURCE: source}) | dict(bound or {})


def _by_title(preview: Preview, spec: ColumnSpec) -> dict[str, int]:
    bound = {name: preview.find(title) for name, title in spec.mapped.items() if title != IGNORED}
    if LONE_ID in bound and (records := bind_records(preview, bound)):
        return records
    titles = ["" if i in bound.values() else simplified(t) for i, t in enumerate(preview.header or ())]

    def take(name: str, column: int | None) -> bool:
        if column is not None and titles[column] and name not in spec.mapped:
            bound[name], titles[column] = column, ""
        return name in bound

    for end, column in _ends(preview.header or ()).items():
        if IDS[end] not in bound:
            take(end, column)
    for name, usual in _OTHERS.items():
        take(name, _first(titles, usual))
    scored = bool({"w", PROBABILITY, LOG_ODDS} & spec.mapped.keys()) or any(
        take(name, _first(titles, usual)) for name, usual in _SCORES
    )
    rest = [i for i, title in enumerate(titles) if title]
    if not {"u", "v", *IDS.values()} & bound.keys():
        if len(rest) == 2 and (scored or RULE in bound):
            bound["u"], bound["v"], rest = rest[0], rest[1], []
        elif not scored and is_header(preview.header or ()) and (records := bind_records(preview)):
            return records
    _complete(bound, preview)
    # To take every pair for a sure match, because its score has an unknown title, would join them all.
    if rest and not scored and RULE not in bound:
        raise _ambiguous("the probability", preview, "w=NAME, or w=_ if every pair is a sure match")
    return dict(sorted(bound.items(), key=lambda item: item[1]))


def _complete(bound: dict[str, int], preview: Preview) -> dict[str, int]:
    if LONE_ID not in bound and not all(end in bound or IDS[end] in bound for end in IDS):
        raise _ambiguous("the pair's records", preview, "u=NAME,v=NAME,w=NAME")
    return bound


def _ends(cells: Sequence[str]) -> dict[str, int]:
    titles = [simplified(cell) for cell in cells]
    for left, right in (("u", "v"), *_ENDS):
        if left in titles and right in titles:
            return {"u": titles.index(left), "v": titles.index(right)}
    if not edge_columns.is_header(cells):
        return {}
    bound = edge_columns.bind(Preview(cells, [], len(cells)), ColumnSpec(mapped={"w": IGNORED}))
    return {end: bound[end] for end in IDS}


def _first(titles: Sequence[str], usual: Sequence[str]) -> int | None:
    return next((titles.index(title) for title in usual if title in titles), None)


def _ambiguous(what: str, preview: Preview, example: str) -> UserError:
    among = f" among {', '.join(map(quoted, preview.header))}" if preview.header else ""
    return UserError(f"cannot find {what}{among}; name the columns, like --columns {example}")
