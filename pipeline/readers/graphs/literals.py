"""Rows as programs print them: `(1, 2)`, `["a", "b", 3]`, and NetworkX's `1 2 {'weight': 3}`."""

import ast
import functools
import re
from collections.abc import Iterable, Iterator, Mapping

import orjson

from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.readers.graphs.records import SOURCE, TARGET, Record, numbered_lines, read_records
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.raw import RawRows, ReadOptions

_STRING = r"""(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')"""
_TOKEN = re.compile(rf"(?<!\w){_STRING}|[^\s,;()\[\]{{}}]+|.")
_NUMPY = re.compile(r"\bnp\.\w+\(([^()]*)\)")  # as numpy 2 prints its scalars
_ATTRIBUTES = re.compile(r"""[\s,]"?\{('[^']*':.*)?\}"?$""")
_TUPLE_ENDS = re.compile(r"\([^()]*,[^()]*\)[\s,]+\([^()]*,[^()]*\)")
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


def recognise(opening: bytes, spec: ColumnSpec) -> bool:
    lines = (line.strip() for line in opening.decode(errors="replace").split("\n"))
    first = next((line for line in lines if line and not line.startswith("#")), "")
    if _ATTRIBUTES.search(first):
        return len(spec.listed) <= 2  # A longer list counts columns, so it means a table.
    inner = _unwrapped(first)
    return bool(_TUPLE_ENDS.match(first)) or (inner != first and len(_cells(inner)) > 1)


def read_literals(
    name: str, blocks: Iterable[Block], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    batches = (
        [
            _record(number, text)
            for number, text in numbered_lines([block])
            if text.partition("# ")[0].strip("#")
        ]
        for block in blocks
    )
    return read_records(name, batches, events, options)


def _record(number: int, text: str) -> Record:
    cells = _cells(_unwrapped(_NUMPY.sub(r"\1", text) if "np." in text else text))
    if text.startswith(_OPENING) and not text.removesuffix(",").endswith(_CLOSING) and len(cells) < 2:
        return Record(number, text, {}, fault="a bracket is not closed")
    try:
        values = list(map(_value, cells))
        if len(values) < 3 or not values[-1].startswith("{"):
            return Record(number, text, {str(place): value for place, value in enumerate(values)})
        ends = {SOURCE: values[0], TARGET: values[1]}
        others = {f"column_{place}": value for place, value in enumerate(values[2:-1], 3)}
        return Record(number, text, {**ends, **others, **_attributes(values[-1]), **ends})
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return Record(number, text, {}, fault="a string or the attributes cannot be read as JSON or Python")


def _unwrapped(text: str) -> str:
    """What is inside, if the whole text is one tuple or list."""
    bare = text.removesuffix(",")
    wrapped = bare[:1] + bare[-1:] in ("()", "[]") and _is_one_group(bare)
    return bare[1:-1] if wrapped else text


def _is_one_group(text: str) -> bool:
    depth = 0
    for token in _TOKEN.findall(text)[:-1]:
        depth += (token in _OPENING) - (token in _CLOSING)
        if depth == 0:
            return False
    return True


def _cells(text: str) -> list[str]:
    """Split outside brackets and quotes: at commas, tabs, semicolons or spaces, the first that there are."""
    tokens, outside, depth = _TOKEN.findall(text), [], 0
    for token in tokens:
        depth += (token in _OPENING) - (token in _CLOSING)
        outside.append(token if depth == 0 else "")
    separator = next((mark for mark in ",\t;" if mark in outside), " ")
    cells = [""]
    for token, bare in zip(tokens, outside, strict=True):
        if bare == separator:
            cells.append("")
        else:
            cells[-1] += token
    return [cell.strip() for cell in cells if cell or separator != " "]


def _value(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'":
        if "\\" not in cell:
            return cell[1:-1]
        return _spelt(orjson.loads(cell) if cell[0] == '"' else ast.literal_eval(cell))
    return "" if cell in ("null", "None") else cell


@functools.lru_cache(1 << 12)
def _attributes(text: str) -> Mapping[str, str]:
    found = orjson.loads(text) if text.startswith('{"') else ast.literal_eval(text)
    return {_spelt(key): _spelt(value) for key, value in found.items()}


def _spelt(value: object) -> str:
    """A lone surrogate raises ValueError here, where it spoils one row only."""
    return "" if value is None else str(value).encode().decode()
