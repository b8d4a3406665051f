"""Writing many messages at once or not at all, as the only writer that is allowed to."""

from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from math import inf
from typing import TypeVar

from aiokafka import AIOKafkaProducer, TopicPartition, errors
from aiokafka.structs import OffsetAndMetadata

from cutstream.pipeline.kafka.client import clients
from cutstream.pipeline.kafka.client.brokers import Headers
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.reconnecting import ReconnectingClient, RefusedError

T = TypeVar("T")

_FENCED = (
    errors.InvalidProducerEpoch,
    errors.InvalidProducerIdMapping,
    errors.InvalidTxnState,
    errors.OutOfOrderSequenceNumber,
    errors.ProducerFenced,
    errors.TransactionCoordinatorFenced,
    errors.UnknownProducerId,
)


class InterruptedTransactionError(Exception):
    """It may or may not have been committed, and another writer may have written since."""


class Transactions:
    """Its name is both the transactional id and the group whose metadata notes each commit."""

    def __init__(self, connection: Connection, name: str) -> None:
        self._name = name
        self._client = ReconnectingClient(partial(clients.transactional_producer, connection, name), inf)
        self._producer: AIOKafkaProducer | None = None

    async def fence(self) -> None:
        """Shut out all earlier writers. When this returns, their transactions have ended."""

        async def opened(producer: AIOKafkaProducer) -> AIOKafkaProducer:
            return producer

        await self.close()
        self._producer = await self._client.call(opened)

    async def write(
        self,
        partition: TopicPartition,
        messages: Iterable[tuple[bytes, bytes | None]],
        headers: Headers,
        note: str,
    ) -> int | None:
        """Commit keys with their values. Returns the last offset, if there were any."""
        topic, number = partition
        pending = iter(messages)
        message, last = next(pending, None), None

        async def send_some(producer: AIOKafkaProducer) -> int:
            nonlocal message
            batch, listed = producer.create_batch(), list(headers)
            while message and batch.append(key=message[0], value=message[1], timestamp=None, headers=listed):
                message = next(pending, None)
            count = batch.record_count()
            return (await (await producer.send_batch(batch, topic, partition=number))).offset + count - 1

        await self._step(AIOKafkaProducer.begin_transaction)
        while message:
            last = await self._step(send_some)
        noted = {partition: OffsetAndMetadata(0, note)}
        await self._step(lambda producer: producer.send_offsets_to_transaction(noted, self._name))
        await self._step(AIOKafkaProducer.commit_transaction)
        return last

    async def close(self) -> None:
        self._producer = None
        await self._client.close()

    async def _step(self, action: Callable[[AIOKafkaProducer], Awaitable[T]]) -> T:
        async def once(producer: AIOKafkaProducer) -> T:
            if producer is not self._producer:
                raise InterruptedTransactionError("the connection to Kafka broke")
            return await action(producer)

        try:
            return await self._client.call(once)
        except RefusedError as error:
            if isinstance(error.__cause__, _FENCED):
                raise InterruptedTransactionError("another writer has started") from error
            raise
