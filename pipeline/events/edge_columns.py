"""Which column of a table is which field of an edge."""

import re
from collections.abc import Sequence

from cutstream.pipeline.base.errors import UserError, quoted, unknown
from cutstream.pipeline.events.binding import IGNORED, ColumnSpec, Preview, is_number, simplified

FIELDS = ("u", "v", "w", "op", "time", "yu", "yv")

_ENDPOINT_TITLES = (
    ("u", "v"),
    ("source", "target"),
    ("source", "destination"),
    ("sourceid", "targetid"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("fromid", "toid"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("tail", "head"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("payer", "payee"),
    ("follower", "followee"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("startid", "endid"),
    ("startnode", "endnode"),
    ("sourcenode", "targetnode"),
    ("srcid", "dstid"),
)
_OWN_TITLES = {"w": ("w", "weight"), "op": ("op",), "time": ("time",), "yu": ("yu",), "yv": ("yv",)}
_LIKELY_TITLES = {
    "w": ("count", "amount", "value", "rating", "sign"),
    "time": ("timestamp", "ts", "date", "datetime"),
}
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}")
_NEO4J_END = re.compile(r".*:(START|END)_ID(?:\((.*)\))?(?:\{.*\})?|_(start|end)")
_NEO4J_TYPE = re.compile(r":(int|long|short|byte|float|double|string|(local)?date(time)?)(\{.*\})?$", re.I)
_NUMBERED = re.compile(r"(c|v|x|col|column)?\d{1,2}")  # as data frames title columns that have no names
_YEAR = 365 * 86_400
_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103


def is_header(cells: Sequence[str]) -> bool:
    return _endpoints(list(map(_meaning, cells))) is not None


def id_spaces(header: Sequence[str]) -> tuple[str, str] | None:
    """Prefixes for the ends' names, where Neo4j's header says that they are numbered apart."""
    spaces = {found[1]: found[2] for found in map(_NEO4J_END.fullmatch, header) if found and found[2]}
    return (spaces["START"] + ":", spaces["END"] + ":") if len(set(spaces.values())) == 2 else None


def bind(preview: Preview, spec: ColumnSpec) -> dict[str, int]:
    """Follow `--columns` if it is given, else the header, else the look of the first rows."""
    for name in [*spec.listed, *spec.mapped]:
        if name not in (*FIELDS, IGNORED):
            raise unknown("--columns field", name, FIELDS)
    if spec.listed:
        return _by_position(preview, spec.listed)
    if preview.header is None and not spec.mapped:
        return _by_content(preview, range(preview.width))
    titled = {i: simplified(title) for i, title in enumerate(preview.header or ()) if title}
    if (
        len(titled) > 2
        and not spec.mapped
        and preview.rows
        and all(map(_NUMBERED.fullmatch, titled.values()))
    ):
        return _by_content(preview, list(titled))
    return _by_title(preview, spec)


def _by_position(preview: Preview, listed: Sequence[str]) -> dict[str, int]:
    if "u" not in listed or "v" not in listed:
        raise UserError("--columns must name both u and v")
    if len(listed) > preview.width:
        raise UserError(f"--columns names {len(listed)} columns, but there are {preview.width}")
    return {name: column for column, name in enumerate(listed) if name != IGNORED}


def _by_title(preview: Preview, spec: ColumnSpec) -> dict[str, int]:
    bound = {name: preview.find(title) for name, title in spec.mapped.items() if title != IGNORED}
    titles = [_meaning(title) for title in preview.header or ()]
    for name, column in zip("uv", _endpoints(titles) or (), strict=False):
        if column not in bound.values():
            bound.setdefault(name, column)
    # Someone who maps columns has said what matters, so then only our own names are taken up.
    for known in (_OWN_TITLES,) if spec.mapped else (_OWN_TITLES, _LIKELY_TITLES):
        for name, choices in known.items():
            found = [i for i, title in enumerate(titles) if title in choices and i not in bound.values()]
            if found and name not in bound and name not in spec.mapped:
                if len(found) > 1 and name != "time":
                    raise _ambiguous(f"several columns could be {name}", preview)
                bound[name] = found[0]
    rest = [i for i, title in enumerate(titles) if title and i not in bound.values()]
    if "u" not in bound and "v" not in bound and len(rest) == 2:
        bound["u"], bound["v"] = rest
    if "u" not in bound or "v" not in bound:
        raise _ambiguous("cannot tell which columns are the edge's ends", preview)
    return dict(sorted(bound.items(), key=lambda item: item[1]))


def _by_content(preview: Preview, columns: Sequence[int]) -> dict[str, int]:
    if len(columns) < 2:
        raise UserError("an edge needs two columns, u and v, and there is only one")
    bound = {"u": columns[0], "v": columns[1]}
    for column in columns[2:]:
        sample = preview.sample(column)
        times = are_times(sample) and ("w" in bound or not _are_round_amounts(sample))
        name = "op" if set(sample) <= {"+", "-"} else "time" if times else "w"
        if not sample or bound.setdefault(name, column) != column:
            raise UserError(
                f"there is no header, and cannot tell what column {column + 1} is; "
                "name the columns in order, like --columns u,v,w,_"
            )
    return bound


def _meaning(title: str) -> str:
    if end := _NEO4J_END.fullmatch(title):
        return (end[1] or end[3]).lower() + "id"
    return simplified(_NEO4J_TYPE.sub("", title) or title)


def _endpoints(titles: list[str]) -> tuple[int, int] | None:
    for tail, head in _ENDPOINT_TITLES:
        if tail in titles and head in titles:
            return titles.index(tail), titles.index(head)
    return None


def are_times(sample: list[str]) -> bool:
    """Whether most values are dates, or Unix times in seconds or a finer unit."""
    earliest, latest = _UNIX_SECONDS
    values = [float(text.replace(",", ".")) for text in sample if is_number(text)]
    unix = max(sum(earliest <= value / 1000**power <= latest for value in values) for power in range(4))
    return max(unix, sum(_DATE.match(text) is not None for text in sample)) > 0.9 * len(sample)


def _are_round_amounts(sample: list[str]) -> bool:
    """Times that are years apart and out of order do not all end in five zeros, as 500000000 does."""
    values = [float(text.replace(",", ".")) for text in sample if is_number(text)]
    unit = 1000 ** sum(max(values, default=0) > _UNIX_SECONDS[1] * 1000**power for power in range(3))
    seconds = [value / unit for value in values]
    if len(seconds) < 3 or seconds == sorted(seconds) or max(seconds) - min(seconds) < _YEAR:
        return False
    return all(value % 10**5 == 0 for value in seconds)


def _ambiguous(cause: str, preview: Preview) -> UserError:
    titles = ", ".join(map(quoted, preview.header or ()))
    return UserError(f"{cause} among {titles}; say which, like --columns u=NAME,v=NAME,w=NAME")
