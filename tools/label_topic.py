"""A job's labels topic as any consumer reads it, using no code of cutstream's."""

import asyncio
import json
from collections.abc import Iterable
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from tools.rig import Rig

LabelMessage = tuple[str, dict[str, Any] | None]


def label_messages(job: Rig) -> list[LabelMessage]:
    """The key and value of each committed message."""
    place = TopicPartition(job.topic("labels"), 0)

    async def read() -> list[LabelMessage]:
        options = {
            "isolation_level": "read_committed",
            "auto_offset_reset": "earliest",
            "fetch_max_wait_ms": 10,
        }
        async with AIOKafkaConsumer(bootstrap_servers=job.address, **options) as consumer:
            consumer.assign([place])
            records, end = [], (await consumer.end_offsets([place]))[place]
            while await consumer.position(place) < end:
                records += (await consumer.getmany(timeout_ms=100)).get(place, [])
        return [(record.key.decode(), record.value and json.loads(record.value)) for record in records]

    return asyncio.run(read())


def compacted(messages: Iterable[LabelMessage]) -> dict[str, int]:
    """Each vertex's last label."""
    return {name: value["label"] for name, value in dict(messages).items() if value}
