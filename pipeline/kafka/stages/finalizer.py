"""The last stage: merge the furthest snapshot of each partition, solve, and publish the result."""

import asyncio
import operator
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from aiokafka import TopicPartition

from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job import results
from cutstream.pipeline.kafka.job.groups import CommittedOffset
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.solver import Solver
from cutstream.pipeline.kafka.stages.stage import Stage
from cutstream.pipeline.kafka.wire.names import Role, Topic
from cutstream.pipeline.kafka.wire.snapshots import ChunkAssembler, Snapshot

SETTLE_SECONDS = 2
"""Snapshots come in bursts. A solve waits for the end of one, but no longer than this."""


@dataclass
class _Watched:
    position: int
    shelf: ChunkAssembler = field(default_factory=ChunkAssembler)
    furthest: Snapshot | None = None

    def read(self, job: Job, delivery: Delivery) -> None:
        for record in filter(job.wrote, delivery.records):
            self.furthest = self.shelf.add(record.key, record.value) or self.furthest
        self.position = delivery.end


class Finalizer(Stage):
    """Keeps reading while it solves, so a slow solver makes results rarer and never staler than need be."""

    role = Role.FINALIZER
    alone = True

    def __init__(self, brokers: Brokers, job: Job) -> None:
        super().__init__(brokers, job, [job.names.topic(Topic.STATES)])
        self._watched: dict[TopicPartition, _Watched] = {}
        self._solver = Solver(job.time_limit)
        self._solving: asyncio.Task[None] | None = None
        self._published: Coverage | None = None
        self._stale_since: float | None = None
        self.latest: Outcome | None = None
        """The last that it published itself."""

    async def resume_at(self, partition: TopicPartition) -> int:
        if not self._watched:
            await self._solver.start()  # It loads while the snapshots are read.
            latest = await results.latest(self.brokers, self.job)
            self._published = latest.coverage if latest else None
        extent = await self.brokers.extent(partition)
        watched = self._watched.get(partition)
        if watched is None or not extent.start <= watched.position <= extent.end:
            watched = self._watched[partition] = _Watched(extent.start)
        return watched.position

    def keep_only(self, partitions: frozenset[TopicPartition]) -> None:
        if not partitions:
            self._watched.clear()

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        for delivery in deliveries:
            await asyncio.to_thread(self._watched[delivery.partition].read, self.job, delivery)
        if not self._watched:
            await self._stand_by()
            return
        if self._solving is not None and self._solving.done():
            self._solving.result()
            self._solving = None
        if self._solving is None:
            self._consider_solving(quiet=not deliveries)

    def marks(self) -> Mapping[TopicPartition, CommittedOffset]:
        return {partition: CommittedOffset(watched.position) for partition, watched in self._watched.items()}

    async def close(self) -> None:
        await self._stand_by()
        await super().close()

    def _snapshots(self) -> list[Snapshot]:
        """The furthest of each partition, or none while any is missing."""
        snapshots = [watched.furthest for _, watched in sorted(self._watched.items()) if watched.furthest]
        return snapshots if len(snapshots) == self.job.partitions else []

    def _consider_solving(self, *, quiet: bool) -> None:
        if not (snapshots := self._snapshots()):
            return
        coverage = Coverage.of(snapshots)
        if not coverage.supersedes(self._published):
            return
        self._stale_since = self._stale_since or time.monotonic()
        before = self._published.snapshots if self._published else ()
        all_new = all(map(operator.gt, coverage.snapshots, before))
        if quiet or (before and all_new) or time.monotonic() - self._stale_since >= SETTLE_SECONDS:
            self._stale_since = None
            self._solving = asyncio.create_task(self._solve([s.state for s in snapshots], coverage))

    async def _solve(self, states: list[bytes], coverage: Coverage) -> None:
        await self._publish(Outcome(await self._solver.solve(states), coverage))

    async def _publish(self, outcome: Outcome) -> None:
        if len(outcome.to_bytes()) > MAX_VALUE_BYTES:
            details = {"omitted": "too large for a message; `cutstream result --save FILE` prints them"}
            outcome = replace(outcome, fields={**outcome.fields, "details": details})
        await self.job.write(self.brokers, Topic.RESULTS, [Message(outcome.to_bytes())])
        self._published, self.latest = outcome.coverage, outcome

    async def _stand_by(self) -> None:
        if self._solving is not None:
            self._solving.cancel()
            await asyncio.wait([self._solving])
            self._solving = None
        await self._solver.stop()
