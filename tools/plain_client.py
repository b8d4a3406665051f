"""What anyone else with access to the broker might do, using no code of cutstream's."""

import asyncio
import json
import uuid
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.protocol.produce import ProduceRequest

from tools.rig import eventually

T = TypeVar("T")


def edge_messages(count: int, first: int = 0) -> list[bytes]:
    """Distinct edges as JSON, with no self-loop."""
    return [json.dumps({"u": n, "v": f"shop-{n % 97}"}).encode() for n in range(first, first + count)]


class PlainClient:
    def __init__(self, address: str) -> None:
        self.address = address

    def new_topic(
        self,
        partitions: int = 1,
        replicas: int = 1,
        name: str = "",
        config: Mapping[str, object] | None = None,
    ) -> str:
        name = name or f"events-{uuid.uuid4().hex[:8]}"
        settings = {setting: str(value) for setting, value in (config or {}).items()}
        topic = NewTopic(name, partitions, replicas, topic_configs=settings)
        self._administer(lambda admin: admin.create_topics([topic]))
        eventually(lambda: name in self.topics())
        return name

    def delete_topic(self, name: str) -> None:
        self._administer(lambda admin: admin.delete_topics([name]))
        eventually(lambda: name not in self.topics())

    def configure(self, topic: str, config: Mapping[str, object]) -> None:
        """Any setting that is not given goes back to its default."""
        settings = {setting: str(value) for setting, value in config.items()}
        resource = ConfigResource(ConfigResourceType.TOPIC, topic, settings)
        self._administer(lambda admin: admin.alter_configs([resource]))

    def topics(self) -> set[str]:
        return set(self._administer(lambda admin: admin.list_topics()))

    def groups(self) -> set[str]:
        return {group for group, _ in self._administer(lambda admin: admin.list_consumer_groups())}

    def config(self, topic: str) -> dict[str, str]:
        resource = ConfigResource(ConfigResourceType.TOPIC, topic)
        (response,) = self._administer(lambda admin: admin.describe_configs([resource]))
        return {name: value for name, value, *_ in response.resources[0][4]}

    def grow(self, topic: str, partitions: int) -> None:
        self._administer(lambda admin: admin.create_partitions({topic: NewPartitions(partitions)}))
        eventually(lambda: len(self.leaders(topic)) == partitions)

    def leaders(self, topic: str) -> list[int]:
        """The node that leads each partition."""
        (found,) = self._administer(lambda admin: admin.describe_topics([topic]))
        return [partition["leader"] for partition in found["partitions"]]

    def in_sync(self) -> bool:
        """Whether every replica of every partition has caught up."""
        topics = self._administer(lambda admin: admin.describe_topics())
        return all(len(p["isr"]) == len(p["replicas"]) for topic in topics for p in topic["partitions"])

    def expire(self, topic: str, before: int, partition: int = 0) -> None:
        """Move the start of the log, as retention does."""
        cut = {TopicPartition(topic, partition): RecordsToDelete(before)}
        self._administer(lambda admin: admin.delete_records(cut))

    def reset_offset(self, group: str, topic: str, offset: int) -> None:
        place = TopicPartition(topic, 0)
        self._consume(place, lambda consumer: consumer.commit({place: offset}), group)

    def send(
        self,
        topic: str,
        values: Iterable[bytes | None],
        partition: int = 0,
        headers: Sequence[tuple[str, bytes]] = (),
        **options: Any,
    ) -> None:
        async def send() -> None:
            producer = AIOKafkaProducer(bootstrap_servers=self.address, **options)
            try:
                await producer.start()
                await _send(producer, topic, partition, values, headers)
            finally:
                await producer.stop()

        asyncio.run(send())

    def send_record_batch(self, topic: str, data: bytes) -> None:
        """Bytes that a producer would refuse to make."""
        request = ProduceRequest(None, 1, 30_000, [(topic, [(0, data)])])
        response = self._administer(lambda admin: admin._send_request(request))
        assert response.topics[0][1][0][1] == 0, response

    def transact(self, topic: str, values: Iterable[bytes], *, commit: bool | None) -> None:
        """With `commit` None the producer dies, and the next one aborts what it has begun."""

        async def send() -> None:
            async with AIOKafkaProducer(bootstrap_servers=self.address, transactional_id=topic) as producer:
                await producer.begin_transaction()
                await _send(producer, topic, 0, values)
                if commit is not None:
                    await (producer.commit_transaction() if commit else producer.abort_transaction())

        asyncio.run(send())

    def extent(self, topic: str, partition: int = 0) -> tuple[int, int]:
        place = TopicPartition(topic, partition)

        async def ask(consumer: AIOKafkaConsumer) -> tuple[int, int]:
            return (await consumer.beginning_offsets([place]))[place], (await consumer.end_offsets([place]))[
                place
            ]

        return self._consume(place, ask)

    def read(self, topic: str, partition: int = 0, start: int = 0) -> list[ConsumerRecord]:
        place = TopicPartition(topic, partition)

        async def read(consumer: AIOKafkaConsumer) -> list[ConsumerRecord]:
            records = []
            consumer.seek(place, max(start, (await consumer.beginning_offsets([place]))[place]))
            end = (await consumer.end_offsets([place]))[place]
            while await consumer.position(place) < end:
                records += (await consumer.getmany(timeout_ms=100)).get(place, [])
            return records

        return self._consume(place, read)

    def _consume(
        self,
        place: TopicPartition,
        action: Callable[[AIOKafkaConsumer], Awaitable[T]],
        group: str | None = None,
    ) -> T:
        async def run() -> T:
            options = {
                "group_id": group,
                "enable_auto_commit": False,
                "auto_offset_reset": "earliest",
                "fetch_max_wait_ms": 10,
            }
            async with AIOKafkaConsumer(bootstrap_servers=self.address, **options) as consumer:
                consumer.assign([place])
                return await action(consumer)

        return asyncio.run(run())

    def _administer(self, action: Callable[[AIOKafkaAdminClient], Awaitable[T]]) -> T:
        async def run() -> T:
            admin = AIOKafkaAdminClient(bootstrap_servers=self.address)
            try:
                await admin.start()
                return await action(admin)
            finally:
                await admin.close()

        return asyncio.run(run())


async def _send(
    producer: AIOKafkaProducer,
    topic: str,
    partition: int,
    values: Iterable[bytes | None],
    headers: Sequence[tuple[str, bytes]] = (),
) -> None:
    await asyncio.gather(
        *[await producer.send(topic, value, b"key", partition, headers=list(headers)) for value in values]
    )
