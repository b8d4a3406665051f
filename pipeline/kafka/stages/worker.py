"""The second stage: fold routed batches into each partition's state, and publish snapshots of it."""

import asyncio
import contextlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.groups import CommittedOffset
from cutstream.pipeline.kafka.job.record import Job, JobRecord
from cutstream.pipeline.kafka.job.retention import shortened, start_afresh
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.stages.partition import Partition
from cutstream.pipeline.kafka.stages.stage import HaltError, Stage
from cutstream.pipeline.kafka.stages.window_partition import WindowPartition
from cutstream.pipeline.kafka.wire.names import Role, Topic, source_name

SNAPSHOTS_PER_TRIM = 10
TRIM_SECONDS = 5


@dataclass
class _Held:
    partition: Partition | WindowPartition
    log: SnapshotLog
    trimmed: int
    """The first offset that the routed partition still has."""

    @property
    def unsaved(self) -> bool:
        return self.log.offset is None or self.log.offset < self.partition.offset


class Worker(Stage):
    """Resumes from snapshots alone. It commits their offsets only for `status` and Kafka's lag tools."""

    role = Role.WORKER

    def __init__(self, brokers: Brokers, job: Job, plan: Plan, snapshot_interval: float) -> None:
        super().__init__(brokers, job, [job.names.topic(Topic.ROUTED)])
        self._plan = plan
        self._interval = snapshot_interval
        self._held: dict[TopicPartition, _Held] = {}
        self._next_snapshot = 0.0
        self._next_trim = time.monotonic() + SNAPSHOTS_PER_TRIM * snapshot_interval
        self._may_trim = True

    async def resume_at(self, partition: TopicPartition) -> int:
        # Looked up first: whoever trimmed the log this far had already published a snapshot to match.
        start = (await self.brokers.extent(partition)).start
        held = self._held.get(partition)
        if held:
            await held.log.catch_up()
        if not held or (held.log.offset or 0) > held.partition.offset:
            held = self._held[partition] = await self._restore(partition.partition, start)
        offset = held.partition.offset
        if offset < start:
            raise HaltError(
                f"offsets {offset:,} to {start - 1:,} of {source_name(partition)} are gone, "
                f"and no snapshot covers them. {start_afresh(self.job)}"
            )
        if offset > (extent := await self.brokers.extent(partition)).end:
            raise HaltError(shortened(self.job, partition, offset, extent))
        await held.log.sweep()
        return offset

    def keep_only(self, partitions: frozenset[TopicPartition]) -> None:
        self._held = {partition: held for partition, held in self._held.items() if partition in partitions}

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        await asyncio.gather(*map(self._fold, deliveries))
        if time.monotonic() >= self._next_snapshot:
            await self._publish()
        if self._may_trim and time.monotonic() >= self._next_trim:
            await self._trim()

    def marks(self) -> Mapping[TopicPartition, CommittedOffset]:
        logs = {partition: held.log for partition, held in self._held.items()}
        return {
            p: CommittedOffset(log.offset, log.written_at)
            for p, log in logs.items()
            if log.offset is not None
        }

    async def save(self) -> None:
        await self._publish()
        await super().save()

    async def _restore(self, number: int, start: int) -> _Held:
        log = SnapshotLog(self.brokers, self.job, number)
        kind = WindowPartition if self.job.windows else Partition
        partition: Partition | WindowPartition
        with halting(number):
            partition = await asyncio.to_thread(kind.restore, self.job, self._plan, await log.catch_up())
        notes.info("partition %d: starting with %s events", number, f"{partition.events:,}")
        return _Held(partition, log, start)

    async def _fold(self, delivery: Delivery) -> None:
        with halting(delivery.partition.partition):
            late = await asyncio.to_thread(self._held[delivery.partition].partition.fold, self.job, delivery)
        # Before any snapshot counts them, so that whatever a result calls late can be looked up.
        await self.job.write(self.brokers, Topic.DEAD_LETTERS, late or ())

    async def _publish(self) -> None:
        began = time.monotonic()
        for held in self._held.values():
            if held.unsaved:
                await held.log.publish(await asyncio.to_thread(held.partition.snapshot))
                await held.log.sweep()
                # However large the states, at least half of the time is left for reading.
                self._next_snapshot = began + max(self._interval, 2 * (time.monotonic() - began))

    async def _trim(self) -> None:
        """Delete the routed batches that snapshots cover."""
        self._next_trim = time.monotonic() + SNAPSHOTS_PER_TRIM * self._interval
        cuts = {p: mark.offset for p, mark in self.marks().items() if mark.offset > self._held[p].trimmed}
        if not cuts:
            return
        # Deletions carry no job id, so make sure that the topic is not that of a newer job of this name.
        await JobRecord(self.brokers, self.job.names).reload(self.job)
        request = {partition: RecordsToDelete(offset) for partition, offset in cuts.items()}
        try:
            async with asyncio.timeout(TRIM_SECONDS):
                await self.brokers.admin.call(lambda admin: admin.delete_records(request))
        except TimeoutError:
            return  # Counting matters more, and the next trim will make up for this one.
        except UserError as error:
            notes.warning(
                "%s will grow, as it cannot be trimmed: %s", self.job.names.topic(Topic.ROUTED), error
            )
            self._may_trim = False
        for partition, offset in cuts.items():
            self._held[partition].trimmed = offset


@contextlib.contextmanager
def halting(number: int) -> Iterator[None]:
    """What is wrong with a partition's snapshot or batches is just as wrong for the next worker."""
    try:
        yield
    except UserError as error:
        raise HaltError(f"partition {number}: {error}") from error
