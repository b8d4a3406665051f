"""JSON Lines: one object on each line."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.messages.decoding import message_paths
from cutstream.pipeline.readers.messages.objects import parse_objects, to_columns
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions, bind_columns

_PREVIEW_DEPTH = 8


def read_json_lines(
    name: str, blocks: Iterable[Block], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    paths = None
    for block in blocks:
        lines = block.data.split(b"\n")
        texts = list(filter(bytes.strip, lines))
        if not texts:
            continue
        faults = Faults()
        objects = parse_objects(texts, faults, arrays=VECTOR_FIELD in events.fields)
        paths = paths or _choose_paths(name, objects[:PREVIEW_ROWS], events, options.columns)
        columns = to_columns(texts, objects, paths, faults)
        yield RawRows(columns, len(texts), faults, _Places(name, block.first_line, lines))


def _choose_paths(
    name: str, objects: list[dict[str, Any]], events: EventKind, spec: ColumnSpec
) -> dict[str, str]:
    """Our own field names always count, since an optional one may first turn up late."""
    paths = message_paths(events, spec)
    rows = [dict(_flattened(value)) for value in objects]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if set(keys) <= set(paths.values()):
        return paths
    preview = Preview(keys, [[row.get(key, "") for key in keys] for row in rows], len(keys))
    return paths | {field: keys[i] for field, i in bind_columns(name, events, preview, spec).items()}


def _flattened(value: dict[str, Any], depth: int = _PREVIEW_DEPTH) -> Iterator[tuple[str, str]]:
    for key, inner in value.items():
        if isinstance(inner, dict) and depth:
            yield from ((f"{key}.{path}", text) for path, text in _flattened(inner, depth - 1))
        else:
            yield key, "" if inner is None or isinstance(inner, dict) else _shown(inner)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "[…]" if value and isinstance(value[0], int | float) else ""
    return str(value)


class _Places:
    """Finds a row's line, counting the blank ones."""

    def __init__(self, name: str, first_line: int, lines: list[bytes]) -> None:
        self.name, self.first_line, self.lines = name, first_line, lines

    def __call__(self, row: int) -> tuple[str, str]:
        index = self._filled[row]
        return f"{self.name}, line {self.first_line + index}", self.lines[index].decode().rstrip("\r")

    @functools.cached_property
    def _filled(self) -> list[int]:
        return [index for index, line in enumerate(self.lines) if line.strip()]
