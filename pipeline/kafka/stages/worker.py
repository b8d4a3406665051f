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
from cutstream.pipeline.kafka.job import window_results
from cutstream.pipeline.kafka.job.groups import CommittedOffset
from cutstream.pipeline.kafka.job.pass_orders import ORDERS, PassOrder
from cutstream.pipeline.kafka.job.record import Job, JobRecord
from cutstream.pipeline.kafka.job.retention import shortened, start_afresh
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.stages.pacing import SnapshotPace
from cutstream.pipeline.kafka.stages.partition import Partition
from cutstream.pipeline.kafka.stages.stage import HaltError, Stage
from cutstream.pipeline.kafka.stages.window_state import WindowState
from cutstream.pipeline.kafka.wire.names import Role, Topic, source_name
from cutstream.pipeline.kafka.wire.routed_batch import RoutedReader
from cutstream.pipeline.kafka.wire.source_offsets import LostMessagesError
from cutstream.pipeline.windows.clock import wall_clock

SNAPSHOTS_PER_TRIM = 10
TRIM_SECONDS = 5
LOOK_SECONDS = 0.3
"""How often a worker of a multi-pass job looks for the next order."""


@dataclass
class _Held:
    partition: Partition
    log: SnapshotLog
    saved: int | None
    """The routed offset that its snapshots cover."""
    trimmed: int
    """The first offset that the routed partition still has."""


class Worker(Stage):
    """Resumes from snapshots alone. What it commits is only for `status`, lag tools and the routers.

    In a multi-pass job it replays each partition once for each order, and so never trims the routed topic.
    """

    role = Role.WORKER

    def __init__(self, brokers: Brokers, job: Job, plan: Plan, snapshot_interval: float) -> None:
        super().__init__(brokers, job, [job.names.topic(Topic.ROUTED)])
        self._plan = plan
        self._read = RoutedReader(plan.events)
        self._pace = SnapshotPace(snapshot_interval)
        self._held: dict[TopicPartition, _Held] = {}
        self._orders = SnapshotLog(brokers, job, job.partitions + ORDERS) if plan.method.passes else None
        self._order: PassOrder | None = None
        self._last_logs: dict[TopicPartition, SnapshotLog] = {}
        """Those of the pass before, which need not be read again."""
        self._next_look = 0.0
        self._trim_interval = SNAPSHOTS_PER_TRIM * snapshot_interval
        self._next_trim = None if self._orders else time.monotonic() + self._trim_interval

    async def resume_at(self, partition: TopicPartition) -> int:
        # Looked up first: whoever trimmed the log this far had already published a snapshot to match.
        start = (extent := await self.brokers.extent(partition)).start
        if self._orders and not self._order:
            return extent.end
        if held := self._held.get(partition):
            await held.log.catch_up()
        base = self._order.base if self._order else 0
        if not held or (held.log.offset or 0) > base + held.partition.offset:
            held = self._held[partition] = await self._restore(partition, start)
        needed = 0 if self._order else held.partition.offset
        if needed < start:
            raise HaltError(
                f"offsets {needed:,} to {start - 1:,} of {source_name(partition)} are gone, and "
                f"{'each pass must read them' if self._order else 'no snapshot covers them'}. "
                f"{start_afresh(self.job)}"
            )
        reached = held.partition.pin or held.partition.offset
        if reached > (extent := await self.brokers.extent(partition)).end:
            raise HaltError(shortened(self.job, partition, reached, extent), lasting=True)
        await held.log.sweep()
        return held.partition.offset

    def keep_only(self, partitions: frozenset[TopicPartition]) -> None:
        self._held = {partition: held for partition, held in self._held.items() if partition in partitions}

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        await asyncio.gather(*(self._fold(d) for d in deliveries if d.partition in self._held))
        due = self._pace.is_due()
        await self._publish(deltas=due, bases=due and (not deliveries or self._pace.has_rested()))
        if self._orders and time.monotonic() >= self._next_look:
            await self._look_for_order(self._orders)
        if self._next_trim and time.monotonic() >= self._next_trim:
            await self._trim()

    def offsets(self) -> Mapping[TopicPartition, CommittedOffset]:
        return {
            p: CommittedOffset(
                held.saved or 0, held.log.written_at, held.partition.in_pass, held.partition.nameless
            )
            for p, held in self._held.items()
            if held.saved is not None or self._order
        }

    async def save(self) -> None:
        await self._publish(deltas=True, bases=True)
        await super().save()

    async def _restore(self, place: TopicPartition, start: int) -> _Held:
        number, order = place.partition, self._order
        log = self._last_logs.pop(place, None) or SnapshotLog(self.brokers, self.job, number)
        with _halting(number):
            saved = await log.catch_up()
            partition = await asyncio.to_thread(
                Partition, self.job, self._plan, number, saved, order, self._read
            )
        notes.info("partition %d: %s", number, partition.describe())
        if isinstance(state := partition.state, WindowState) and state.progress.is_ahead(wall_clock()):
            notes.warning("partition %d: opening the windows that times far ahead had closed", number)
            state.progress.pull_back(wall_clock(), await window_results.last_closed(self.brokers, self.job))
        is_saved = order.own(saved.base) if order else saved.furthest
        return _Held(partition, log, partition.offset if is_saved else None, start)

    async def _fold(self, delivery: Delivery) -> None:
        with _halting(delivery.partition.partition):
            letters = await asyncio.to_thread(self._held[delivery.partition].partition.fold, delivery)
        # Before any snapshot counts them, so that whatever a result calls rejected can be looked up.
        await self.job.write(self.brokers, Topic.DEAD_LETTERS, letters)

    async def _publish(self, *, deltas: bool, bases: bool) -> None:
        began, sizes = time.monotonic(), []
        for place, held in self._held.items():
            partition = held.partition
            wanted = bases if partition.needs_base else deltas
            if self._order:  # The next pass waits for a partition that has reached its pin.
                wanted = partition.offset == partition.pin or (wanted and partition.offset > 0)
            if wanted and held.saved != partition.offset:
                snapshots = partition.snapshots()
                while True:
                    with _halting(place.partition):
                        if not (snapshot := await asyncio.to_thread(next, snapshots, None)):
                            break
                    await held.log.publish(snapshot)
                    sizes.append(len(snapshot.content))
                held.saved = partition.offset
        if sizes:
            self._pace.published(began, sum(sizes))

    async def _look_for_order(self, orders: SnapshotLog) -> None:
        if stored := (await orders.catch_up()).base:
            self._order = PassOrder.from_snapshot(stored)
            self._last_logs = {partition: held.log for partition, held in self._held.items()}
            self._held.clear()
            self.place_again()
        self._next_look = time.monotonic() + LOOK_SECONDS

    async def _trim(self) -> None:
        """Delete the routed batches that snapshots cover."""
        self._next_trim = time.monotonic() + self._trim_interval
        cuts = {p: held.saved for p, held in self._held.items() if held.saved and held.saved > held.trimmed}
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
            self._next_trim = None
        for partition, offset in cuts.items():
            self._held[partition].trimmed = offset


@contextlib.contextmanager
def _halting(number: int) -> Iterator[None]:
    """What is wrong with a partition's snapshot or batches is just as wrong for the next worker."""
    try:
        yield
    except UserError as error:
        raise HaltError(
            f"partition {number}: {error}", lasting=isinstance(error, LostMessagesError)
        ) from error
