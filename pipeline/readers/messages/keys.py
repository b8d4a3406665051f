"""Fields that come from a message's key: `@key` is all of it, and `@key.id` a part."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutstream.pipeline.base.arrays import Bools
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.messages.framing import Mixed, Unreadable
from cutstream.pipeline.readers.messages.json_messages import JsonMessages
from cutstream.pipeline.readers.messages.json_tokens import are_utf8
from cutstream.pipeline.readers.messages.scalars import scalars
from cutstream.pipeline.readers.messages.values import ROOT, Messages, Values

KEY = "@key"

_BINARY = "neither text nor JSON; one in the Confluent wire format needs --schema-registry URL"


def is_key_path(path: str) -> bool:
    return path.partition(".")[0] == KEY


def plain_keys(keys: Text) -> Messages:
    """A key is JSON if it opens as a string or an object does. Any other is text, as `ann` and `17` are."""
    filled = keys.lengths > 0
    first = np.zeros(len(keys), np.uint8)
    first[filled] = keys.data[keys.starts[filled]]
    json = np.isin(first, list(b'"{'))
    text = ~json & (first >= ord(" ")) & are_utf8(keys.data, keys.starts, keys.ends)
    binary = filled & ~json & ~text
    groups: list[tuple[Bools, Messages]] = [
        (json, JsonMessages(keys.take(json), scalars=True)),
        (text, _Texts(keys.take(text))),
        (binary, Unreadable(int(binary.sum()), _BINARY)),
    ]
    return Mixed(len(keys), [(np.flatnonzero(rows), messages) for rows, messages in groups if rows.any()])


@dataclass(frozen=True)
class Keyed:
    """Messages with their keys. One that has a field of its own called `@key` keeps that."""

    messages: Messages
    keys: Messages

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        found, theirs = self.messages.values(paths, vectors, faults), Faults()
        inner = {path.partition(".")[2]: path for path in paths if is_key_path(path)}
        in_keys = self.keys.values(inner, [rest for rest, path in inner.items() if path in vectors], theirs)
        for row, reason in theirs.reasons.items():
            if not all(found[path].kinds[row] for path in inner.values()):
                faults.reasons.setdefault(row, f"the key is {reason}")
        return found | {path: found[path].otherwise(in_keys[rest]) for rest, path in inner.items()}

    def objects(self, faults: Faults) -> list[Any]:
        objects, theirs = self.messages.objects(faults), Faults()
        keys = self.keys.objects(theirs)
        for row, reason in theirs.reasons.items():
            faults.reasons.setdefault(row, f"the key is {reason}")
        pairs = zip(keys, objects, strict=True)
        return [{KEY: key} | value if isinstance(value, dict) else value for key, value in pairs]


@dataclass(frozen=True)
class _Texts:
    texts: Text

    def values(self, paths: Collection[str], vectors: Collection[str], faults: Faults) -> dict[str, Values]:
        return {
            path: scalars(self.texts) if path == ROOT else Values.absent(len(self.texts)) for path in paths
        }

    def objects(self, faults: Faults) -> list[Any]:
        return self.texts.to_list()
