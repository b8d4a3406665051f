"""Rows that were rejected, as plain JSON for people and their own consumers."""

from aiokafka import ConsumerRecord

from cutstream.pipeline.events.kind import Reject
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.wire import documents

_QUOTED_BYTES = 10_000


def for_message(record: ConsumerRecord, reason: str) -> Message:
    return for_offset(f"{record.topic}/{record.partition}", record.offset, reason, record.value)


def for_offset(source: str, offset: int, reason: str, content: bytes) -> Message:
    topic, _, partition = source.rpartition("/")
    position = {"topic": topic, "partition": int(partition), "offset": offset}
    return _letter(f"{source}@{offset}", position, reason, content)


def for_row(feed: str, reject: Reject) -> Message:
    position = {"feed": feed, "row": reject.id, "place": reject.place}
    return _letter(f"{feed}@{reject.id}", position, reject.reason, reject.text.encode(errors="replace"))


def _letter(key: str, position: dict[str, object], reason: str, content: bytes) -> Message:
    text = content[:_QUOTED_BYTES].decode(errors="backslashreplace")
    return Message(documents.dump({**position, "reason": reason, "text": text}), key.encode())
