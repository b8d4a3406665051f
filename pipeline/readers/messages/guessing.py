"""Which keys of a file's objects are the event's fields. Unlike a topic's, they may be guessed."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.binding import Preview, is_number
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.point_columns import coordinate_field
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.messages.objects import spelt
from cutstream.pipeline.readers.messages.rows import Selection, message_paths
from cutstream.pipeline.readers.raw import ReadOptions, choose_columns

_PREVIEW_DEPTH = 8
_MAX_KEYS = 1 << 10


class Guess:
    """The choice made from a file's first objects, which a key that turns up later may add to."""

    def __init__(self, name: str, objects: Sequence[Any], events: EventKind, options: ReadOptions) -> None:
        self._name, self._events, self._spec = name, events, options.columns
        self._for_steps = options.step_columns if options.steps else ()
        rows = [dict(_flattened(value)) for value in objects if value]
        self._samples = {key: text for row in rows for key, text in row.items()}
        keys = list(self._samples)
        self._keys = set(keys)
        # Our own field names always count, since an optional one may first turn up late.
        self._paths = message_paths(events, self._spec)
        if not set(keys) <= set(self._paths.values()):
            preview = Preview(keys, [[row.get(key, "") for key in keys] for row in rows], len(keys))
            bound = choose_columns(name, events, preview, options)
            self._paths |= {field: keys[column] for field, column in bound.items()}
        if coordinate_field(0) in self._paths:
            self._paths.pop(VECTOR_FIELD, None)

    @property
    def selection(self) -> Selection:
        return Selection(dict(self._paths), self._for_steps)

    @property
    def may_change(self) -> bool:
        return "w" in self._paths and "w" not in self._spec.mapped and len(self._keys) < _MAX_KEYS

    def consider(self, objects: Sequence[Any]) -> None:
        """Take up a weight key that no earlier object had, or warn where there is one already."""
        for value in filter(None, objects):
            if self._keys.issuperset(value) or not self.may_change:
                continue
            self._keys.update(value)
            for key, text in _flattened(value, 0):
                if key not in self._samples:
                    self._samples[key] = text
                    if key != self._paths["w"] and self._is_weight(key):
                        self._adopt(key)

    def _is_weight(self, key: str) -> bool:
        if self._samples[key] and not is_number(self._samples[key]):
            return False
        titles = [key, *(path for field, path in self._paths.items() if field != "w")]
        with contextlib.suppress(UserError):
            return self._events.bind(Preview(titles, [], len(titles)), self._spec).get("w") == 0
        return False

    def _adopt(self, key: str) -> None:
        if self._paths["w"] in self._samples:
            text = "%s: %s turns up late, and is ignored beside the weight %s; --columns w=NAME chooses"
            notes.warning(text, self._name, quoted(key), quoted(self._paths["w"]))
        else:
            text = "%s: %s comes late, and is read as w; rows without it weigh 1 (--columns w=_ ignores it)"
            notes.info(text, self._name, quoted(key))
            self._paths["w"] = key


def _flattened(value: dict[str, Any], depth: int = _PREVIEW_DEPTH) -> Iterator[tuple[str, str]]:
    for key, inner in value.items():
        if isinstance(inner, dict) and depth:
            yield from ((f"{key}.{path}", text) for path, text in _flattened(inner, depth - 1))
        elif isinstance(inner, list) and inner and isinstance(inner[0], int | float):
            yield key, "[…]"
        else:
            yield key, spelt(inner)
