"""A topic's messages to raw rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.messages.debezium import Changes
from cutstream.pipeline.readers.messages.framing import Opener, Schemas
from cutstream.pipeline.readers.messages.json_messages import JsonMessages
from cutstream.pipeline.readers.messages.keys import Keyed, is_key_path, plain_keys
from cutstream.pipeline.readers.messages.rows import Selection, message_paths
from cutstream.pipeline.readers.messages.values import Messages
from cutstream.pipeline.readers.raw import RawRows

__all__ = ["MessageReader", "MessageRows", "message_paths"]


class MessageRows(NamedTuple):
    rows: RawRows
    origins: Ints
    """Each row's message. Only a change event may have two rows, or none."""


@dataclass(frozen=True)
class MessageReader:
    paths: Mapping[str, str]
    """By field."""
    for_steps: Collection[str] | None = ()
    """The paths to put in the rows' `table`. None stands for all that the messages hold."""
    schemas: Schemas | None = None
    debezium: bool = False

    @property
    def needs_keys(self) -> bool:
        return any(map(is_key_path, [*self.paths.values(), *(self.for_steps or ())]))

    def read(self, values: Text, keys: Text | None = None, **known: Ints) -> MessageRows:
        """`known` are further columns, by message. Raises RegistryUnavailableError if they must wait."""
        messages = self._open(values, lambda texts: JsonMessages(texts, points=VECTOR_FIELD in self.paths))
        origins, paths, changes = np.arange(len(values)), dict(self.paths), None
        if self.debezium:
            messages = changes = Changes.of(messages)
            origins = changes.origins
            paths.pop("op", None)
        if keys is not None and self.needs_keys:
            messages = Keyed(messages, self._open(keys.take(origins), plain_keys, keys=True))
        rows = Selection(paths, self.for_steps).rows(messages, len(origins), Faults(), lambda _: ("", ""))
        rows = replace(rows, columns={**rows.columns, **{name: of[origins] for name, of in known.items()}})
        return MessageRows(changes.completed(rows) if changes else rows, origins)

    def _open(self, texts: Text, unframed: Opener, *, keys: bool = False) -> Messages:
        return self.schemas.open(texts, unframed, keys=keys) if self.schemas else unframed(texts)
