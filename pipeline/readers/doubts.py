"""Warnings where the data speak against the way in which they are read."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.columns import numbers
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, vertex_keys
from cutstream.pipeline.kernels.hashing import uniform_each
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions, is_directed

_PLACEHOLDERS = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N", "<NA>")
_ROUNDED = re.compile(r"\d(\.\d+)?[eE]\+\d\d")
_BRACKETS = (("(", ")"), ("[", "]"), ("{", "}"))


class NameDoubts:
    """Looks at one input's vertex names, and warns once."""

    def __init__(self) -> None:
        self._fresh = self._watching = True

    def check(self, batch: Batch, rows: RawRows, first_id: int) -> None:
        for end in ("u", "v"):
            if self._watching and (names := batch.names.get(end)) is not None:
                doubt = (_misspelt(names, batch[end]) if self._fresh else None) or _placeholder(names)
                if doubt:
                    self._watching, (event, cause) = False, doubt
                    place = rows.locate(int(batch.ids[event]) - first_id)[0]
                    notes.warning("%s: the name %s %s", place, quoted(names[event]), cause)
        self._fresh &= not len(batch)


def _misspelt(names: Text, keys: Ints) -> tuple[int, str] | None:
    sample = {row: names[row] for row in np.flatnonzero(keys[:PREVIEW_ROWS] >= FIRST_TEXT_KEY).tolist()}
    for row, name in sample.items():
        if _ROUNDED.fullmatch(name):
            return row, "looks like a long id that was rounded, which merges vertices; save ids as text"
    torn = [row for row, name in sample.items() if any(name.count(a) != name.count(b) for a, b in _BRACKETS)]
    if 2 * len(torn) > len(sample):
        return torn[0], "has half of a pair of brackets, so the rows may be split wrongly; see --format"
    return None


def _placeholder(names: Text) -> tuple[int, str] | None:
    lengths, longest = names.lengths, max(map(len, _PLACEHOLDERS))
    if lengths.min(initial=longest + 1) > longest:
        return None
    short = np.flatnonzero((lengths > 1) & (lengths <= longest))
    short = short[np.isin(names.data[names.starts[short]], [ord(word[0]) for word in _PLACEHOLDERS])]
    for word in _PLACEHOLDERS if len(short) else ():
        if len(found := short[names.take(short).where(word)]):
            return found[0], "is read as one vertex; if it means a missing value, --where can leave it out"
    return None


def doubt_mirror_images(
    name: str, tables: Iterable[RawRows], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    """Pass rows on, and warn at the end if every edge came in both directions, with one weight."""
    watching, balance, edges = not (is_directed(events) or options.steps), 0, 0
    for rows in tables:
        if watching and {"u", "v"} <= rows.columns.keys():
            u, v = (vertex_keys(rows.columns[end])[0] for end in "uv")
            weights = numbers(rows.columns["w"]).view(np.int64) if "w" in rows.columns else 0
            pairs = uniform_each(1, uniform_each(2, np.minimum(u, v)) + np.maximum(u, v))
            balance += int((uniform_each(3, pairs + weights) * np.sign(u - v)).sum())
            edges += int(np.count_nonzero(u != v))
        yield rows
    if edges and balance % 2**64 == 0:
        message = (
            "%s: every edge is listed in both directions, and so counts twice; --where 'u < v' keeps one"
        )
        notes.warning(message, name)
