"""A topic's messages to raw rows."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.kind import Decoded, EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.messages.json_messages import JsonMessages
from cutstream.pipeline.readers.messages.rows import Selection, message_paths
from cutstream.pipeline.readers.messages.values import text_of
from cutstream.pipeline.readers.raw import RawRows

__all__ = ["decode_messages", "message_paths", "read_messages"]


def read_messages(
    values: Text, paths: dict[str, str], for_steps: Collection[str] | None = (), **known: Ints
) -> RawRows:
    """A row for each message, with any columns `known` beside them.

    `for_steps` names the paths to put in the rows' `table`. None stands for all that the messages hold.
    """
    messages = JsonMessages(values, points=VECTOR_FIELD in paths)
    rows = Selection(paths, for_steps).rows(messages, len(values), Faults(), lambda _: ("", ""))
    return replace(rows, columns={**rows.columns, **known})


def decode_messages(
    values: Text | Sequence[bytes], ids: Ints, events: EventKind, paths: dict[str, str], **known: Ints
) -> Decoded:
    """Decode a poll's messages. A reject's `row` is its index."""
    rows = read_messages(values if isinstance(values, Text) else text_of(values), paths, (), **known)
    return events.decode(rows.columns, ids, rows.faults)
