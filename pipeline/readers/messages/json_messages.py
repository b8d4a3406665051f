"""Messages in JSON. A kernel reads nearly all, and the general parser reads or rejects the rest."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Bytes, Ints
from cutstream.pipeline.events.columns import numbers
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD, Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.readers.messages.json_scan import ESCAPED, scan
from cutstream.pipeline.readers.messages.json_tokens import NOWHERE, after_blanks, after_number, unescape
from cutstream.pipeline.readers.messages.objects import parse_json, values_in
from cutstream.pipeline.readers.messages.values import (
    ARRAY,
    OBJECT,
    ROOT,
    SCALAR,
    Values,
    add_faults,
    each_bytes,
)

_CLOSING_BRACKET = ord("]")


@dataclass
class JsonMessages:
    texts: Text
    points: bool = False
    """Whether a bare array stands for an object that has only the vector field."""
    scalars: bool = False
    """Whether a message may be any value, as a key may."""
    examples: list[Any] | None = None
    """If it is a list, reading adds to it some objects that have all of the messages' keys between them."""

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        sought = tuple(dict.fromkeys([ROOT, *paths]))
        kinds, spans, unusual, new_keys = scan(self.texts, sought, watch_keys=self.examples is not None)
        if not self.scalars:
            bare = (kinds[0] == ARRAY) & self.points
            unusual |= (kinds[0] != OBJECT) & ~bare
            if bare.any():
                kinds[1:, bare], spans[1:, :, bare] = 0, 0
                if VECTOR_FIELD in sought:
                    place = sought.index(VECTOR_FIELD)
                    kinds[place, bare], spans[place][:, bare] = ARRAY, spans[0][:, bare]
        kinds[:, np.flatnonzero(unusual)] = 0
        found = {}
        for path in paths:
            place = sought.index(path)
            text = Text(self.texts.data, *spans[place])
            found[path] = (
                _vectors(text, kinds[place], unusual) if path in vectors else _text(text, kinds[place])
            )
        if self.examples is not None:
            self._some(np.flatnonzero(new_keys & ~unusual)).objects(Faults())
        rows = np.flatnonzero(unusual)
        if not len(rows):
            return found
        theirs = Faults()
        objects = self._some(rows).objects(theirs)
        add_faults(faults, rows, theirs)
        return {path: found[path].patched(rows, values_in(objects, path, path in vectors)) for path in paths}

    def objects(self, faults: Faults) -> list[Any]:
        objects = parse_json(each_bytes(self.texts), faults, points=self.points, scalars=self.scalars)
        if self.examples is not None:
            self.examples += objects
        return objects

    def _some(self, rows: Ints) -> "JsonMessages":
        return replace(self, texts=self.texts.take(rows))


def _text(text: Text, kinds: Bytes) -> Values:
    rows = np.flatnonzero(kinds == ESCAPED)
    if not len(rows):
        return Values(text, kinds)
    kinds[rows] = SCALAR
    plain = Text.packed(*_unescaped(text.data, text.starts[rows], text.ends[rows]))
    return Values(text, kinds).patched(rows, Values(plain, kinds[rows]))


def _vectors(text: Text, kinds: Bytes, unusual: Bools) -> Values:
    """An array that holds anything but numbers makes its message unusual."""
    lengths, starts, ends = _items(text.data, text.starts, np.where(kinds == ARRAY, text.ends, 0), unusual)
    kinds[kinds == ESCAPED] = SCALAR
    return Values(Vectors.packed(numbers(Text(text.data, starts, ends)), lengths), kinds)


@kernel
def _unescaped(data: Bytes, starts: Ints, ends: Ints) -> tuple[Bytes, Ints]:
    room = size = 0
    for row in range(len(starts)):
        room += ends[row] - starts[row]
    plain, lengths = np.empty(room, np.uint8), np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        lengths[row] = unescape(data, starts[row], ends[row], plain, size) - size
        size += lengths[row]
    return plain, lengths


@kernel
def _items(data: Bytes, starts: Ints, ends: Ints, unusual: Bools) -> tuple[Ints, Ints, Ints]:
    """The length of each valid array, and the spans of all their numbers."""
    room = count = 0
    for row in range(len(starts)):
        room += max(ends[row] - starts[row], 0) // 2
    lengths = np.empty(len(starts), np.int64)
    item_starts, item_ends = np.empty(room, np.int64), np.empty(room, np.int64)
    for row in range(len(starts)):
        first, end = count, ends[row]
        at = after_blanks(data, starts[row] + 1, end)
        while at < end and data[at] != _CLOSING_BRACKET:
            after, whole = after_number(data, at, end)
            if after == NOWHERE:
                unusual[row], count = True, first
                break
            # Two characters that are no plain integer are -0, which has no sign as an integer.
            item_starts[count], item_ends[count] = at + (after - at == 2 and not whole), after
            at, count = after_blanks(data, after_blanks(data, after, end) + 1, end), count + 1
        lengths[row] = count - first
    return lengths, item_starts[:count], item_ends[:count]
