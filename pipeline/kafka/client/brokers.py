"""Reading and writing topics outside any consumer group. Every call here rides out an outage."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition, errors

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client import clients
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.reconnecting import ReconnectingClient

COMMAND_PATIENCE = 120
"""Seconds for which a command that someone is waiting on sits through an outage."""

Headers = Sequence[tuple[str, bytes]]


class Extent(NamedTuple):
    """The offsets that a partition holds: from `start` up to, but not including, `end`."""

    start: int
    end: int


@dataclass(frozen=True)
class Message:
    value: bytes | None
    key: bytes | None = None


class MissingTopicError(UserError):
    def __init__(self, topic: str) -> None:
        super().__init__(f"topic {topic} does not exist")


class Brokers:
    """An async context manager, which fails on entry if Kafka cannot be reached."""

    def __init__(self, connection: Connection, patience: float = COMMAND_PATIENCE) -> None:
        self.connection = connection
        self.admin = ReconnectingClient(partial(clients.admin, connection), patience)
        self._producers = {
            compressing: ReconnectingClient(
                partial(clients.producer, connection, compressing=compressing), patience
            )
            for compressing in (False, True)
        }
        self._offsets = ReconnectingClient(partial(clients.consumer, connection), patience)
        self._clients: list[ReconnectingClient[Any]] = [self.admin, self._offsets, *self._producers.values()]
        self._patience = patience
        self._tables: dict[TopicPartition, tuple[tuple[str, Extent], dict[str, bytes]]] = {}

    async def __aenter__(self) -> Self:
        await clients.probe(self.connection)
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(*(client.close() for client in self._clients))

    @property
    def trouble(self) -> str | None:
        """What keeps failing, such as a write to a partition that has too few replicas in sync."""
        return next((client.trouble for client in self._clients if client.trouble), None)

    async def partitions(self, topic: str) -> list[TopicPartition]:
        """A topic's partitions, or none if it does not exist."""

        async def ask(admin: clients.AdminClient) -> int:
            (found,) = await admin.describe_topics([topic])
            if found["error_code"] not in (0, errors.UnknownTopicOrPartitionError.errno):
                raise errors.for_code(found["error_code"])(topic)
            return len(found["partitions"])

        return [TopicPartition(topic, number) for number in range(await self.admin.call(ask))]

    async def topic_ids(self, topics: Sequence[str]) -> dict[str, str | None]:
        """What tells each of these topics that exists from an earlier one of its name, or else None."""
        return await self.admin.call(lambda admin: admin.topic_ids(topics))

    async def extents(self, topic: str) -> dict[TopicPartition, Extent]:
        """The ends include transactions that are still open."""

        async def ask(consumer: AIOKafkaConsumer) -> dict[TopicPartition, Extent]:
            # Asked about a topic that does not exist, the consumer would wait for it.
            if not (partitions := await self.partitions(topic)):
                raise MissingTopicError(topic)
            starts = await consumer.beginning_offsets(partitions)
            ends = await consumer.end_offsets(partitions)
            return {partition: Extent(starts[partition], ends[partition]) for partition in partitions}

        return await self._offsets.call(ask)

    async def extent(self, partition: TopicPartition) -> Extent:
        # A broker may learn of a new partition a moment after the one that told us of it.
        return (await self.extents(partition.topic)).get(partition, Extent(0, 0))

    async def write(
        self, partition: TopicPartition, messages: Iterable[Message], headers: Headers = ()
    ) -> list[int]:
        """Append messages, wait until all replicas in sync have them, and return their offsets.

        After a failure they may be stored twice, and among themselves in any order.
        """
        topic, number = partition
        messages = list(messages)

        async def send(producer: AIOKafkaProducer) -> list[int]:
            receipts = [
                await producer.send(topic, message.value, message.key, number, headers=list(headers))
                for message in messages
            ]
            try:
                return [receipt.offset for receipt in await asyncio.gather(*receipts)]
            except errors.BrokerResponseError as error:
                raise error if error.args else type(error)(f"on writing to {topic}/{number}") from None

        if not messages:
            return []
        return await self._producers[clients.worth_compressing(messages[0].value)].call(send)

    async def read(
        self, partition: TopicPartition, position: int = 0, *, follow: bool = False, committed: bool = False
    ) -> AsyncGenerator[list[ConsumerRecord], None]:
        """Records from `position` on, in lists that may be empty, until there are no more or for ever.

        The end is looked up again on reaching it, because compaction may meanwhile have removed
        a record in favour of a later one. With `committed`, the end is before any open transaction.
        """
        isolation = "read_committed" if committed else "read_uncommitted"
        create = partial(clients.consumer, auto_offset_reset="earliest", isolation_level=isolation)
        reader = ReconnectingClient(partial(create, self.connection), self._patience)

        async def stable_end(consumer: AIOKafkaConsumer) -> int:
            return (await consumer.end_offsets([partition]))[partition]

        async def fetch(consumer: AIOKafkaConsumer) -> tuple[list[ConsumerRecord], int]:
            if not consumer.assignment():
                consumer.assign([partition])
                consumer.seek(partition, position)
            fetched = await consumer.getmany(timeout_ms=1000)
            return fetched.get(partition, []), await consumer.position(partition)

        try:
            while True:
                extent = await self.extent(partition)
                if committed:
                    extent = extent._replace(end=await reader.call(stable_end))
                position = max(position, extent.start)
                if position >= extent.end and not follow:
                    return
                while True:
                    records, position = await reader.call(fetch)
                    yield records
                    if not records or position >= extent.end:
                        break
        finally:
            await reader.close()

    async def read_table(self, partition: TopicPartition) -> dict[str, bytes]:
        """The latest value of each key of a compacted partition, oldest key first."""
        # Workers ask every few seconds, and reading takes a new connection.
        topic_id = (await self.topic_ids([partition.topic])).get(partition.topic)
        version = topic_id and (topic_id, await self.extent(partition))
        known, table = self._tables.get(partition, (None, {}))
        if not version or version != known:
            table = await self._read_table(partition)
        if version:
            self._tables[partition] = version, table
        return dict(table)

    async def _read_table(self, partition: TopicPartition) -> dict[str, bytes]:
        table: dict[str, bytes] = {}
        async with contextlib.aclosing(self.read(partition)) as polls:
            async for records in polls:
                for record in records:
                    key = (record.key or b"").decode(errors="replace")
                    if record.value is None:
                        table.pop(key, None)
                    else:
                        table[key] = record.value
        return table
