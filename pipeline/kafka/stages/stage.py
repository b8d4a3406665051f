"""What the router, the worker and the finalizer have in common: each serves one consumer group."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from math import inf
from typing import ClassVar

from aiokafka import TopicPartition

from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.membership import Delivery, Membership
from cutstream.pipeline.kafka.client.reconnecting import ReconnectingClient
from cutstream.pipeline.kafka.client.whole_batches import UnreadableBatchError
from cutstream.pipeline.kafka.job.groups import CommittedOffset
from cutstream.pipeline.kafka.job.halts import HaltError as HaltError
from cutstream.pipeline.kafka.job.halts import unreadable
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.names import Role

COMMIT_SECONDS = 1


class Stage(ABC):
    """Its methods are only ever called one at a time."""

    role: ClassVar[Role]
    alone: ClassVar[bool] = False
    """Whether one member reads all partitions."""
    whole: ClassVar[bool] = False
    """Whether its deliveries may hold whole record batches, which `RecordColumns` reads."""

    def __init__(self, brokers: Brokers, job: Job, topics: Sequence[str]) -> None:
        self.brokers = brokers
        self.job = job
        group = job.names.group(self.role)
        join = partial(Membership, brokers.connection, group, topics, alone=self.alone, whole=self.whole)
        self._group = ReconnectingClient(join, inf)
        self._committed_at = -inf
        self.trouble: str | None = None
        """What holds it up, while it keeps trying."""

    @property
    def membership(self) -> Membership | None:
        """None while it has no connection."""
        return self._group.client

    @property
    def hindrance(self) -> str | None:
        """Its own trouble, or that of its clients."""
        return self.trouble or self._group.trouble or self.brokers.trouble

    @abstractmethod
    async def resume_at(self, partition: TopicPartition) -> int:
        """Get ready for a partition, and say where to read from. Called after every rebalance."""

    @abstractmethod
    def keep_only(self, partitions: frozenset[TopicPartition]) -> None:
        """Forget the partitions that have gone to other members."""

    @abstractmethod
    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        """Take a poll. On a quiet stream there are still several a second, all empty."""

    @abstractmethod
    def offsets(self) -> Mapping[TopicPartition, CommittedOffset]:
        """The offsets to commit."""

    async def save(self) -> None:
        """Before an orderly exit, save what would otherwise be done again."""
        await self._commit()

    async def close(self) -> None:
        await self._group.close()

    async def poll(self) -> list[Delivery]:
        if time.monotonic() - self._committed_at >= COMMIT_SECONDS:
            await self._commit()
        membership = self._group.client
        if membership is not None and membership.assigned is not None:
            self.keep_only(membership.assigned)
            while membership.waiting:
                partition = min(membership.waiting)
                membership.place(partition, await self.resume_at(partition))
        try:
            return await self._group.call(Membership.poll)
        except UnreadableBatchError as error:
            await self.save()  # So that `--accept-loss` gives up nothing before the batch.
            raise unreadable(self.job, error) from error

    def place_again(self) -> None:
        """Have `resume_at` called for each partition before any more is read from it."""
        if self._group.client is not None:
            self._group.client.hold_all()

    async def _commit(self) -> None:
        if commits := {p: offset.to_commit(self.job) for p, offset in self.offsets().items()}:
            await self._group.call(lambda membership: membership.commit(commits))
        self._committed_at = time.monotonic()
