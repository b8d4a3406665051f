"""The second stage of a multi-pass job: replay each routed partition up to its pin, once for each order."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from aiokafka import TopicPartition

from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.groups import CommittedOffset
from cutstream.pipeline.kafka.job.pass_orders import ORDERS, PassOrder
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.retention import shortened, start_afresh
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.stages.partition import Partition
from cutstream.pipeline.kafka.stages.stage import HaltError, Stage
from cutstream.pipeline.kafka.stages.worker import halting
from cutstream.pipeline.kafka.wire.names import Role, Topic, source_name
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets

LOOK_SECONDS = 0.3


@dataclass
class _Held:
    partition: Partition
    log: SnapshotLog
    order: PassOrder
    pin: int
    saved: int | None
    """The routed offset of its last snapshot in this pass."""

    def fold(self, job: Job, delivery: Delivery) -> None:
        if delivery.start < self.pin:
            records = [record for record in delivery.records if record.offset < self.pin]
            end = min(delivery.end, self.pin)
            self.partition.fold(job, Delivery(delivery.partition, delivery.start, end, records))


class PassWorker(Stage):
    """A partition is a function of its order and its offset. The routed topic is never trimmed."""

    role = Role.WORKER

    def __init__(self, brokers: Brokers, job: Job, plan: Plan, snapshot_interval: float) -> None:
        super().__init__(brokers, job, [job.names.topic(Topic.ROUTED)])
        self._plan = plan
        self._interval = snapshot_interval
        self._orders = SnapshotLog(brokers, job, job.partitions + ORDERS)
        self._order: PassOrder | None = None
        self._held: dict[TopicPartition, _Held] = {}
        self._logs: dict[TopicPartition, SnapshotLog] = {}
        self._next_look = self._next_snapshot = 0.0

    async def resume_at(self, partition: TopicPartition) -> int:
        extent, number = await self.brokers.extent(partition), partition.partition
        if extent.start:
            raise HaltError(
                f"offsets 0 to {extent.start - 1:,} of {source_name(partition)} are gone, and method "
                f"{self.job.settings.method} must read them again. {start_afresh(self.job)}"
            )
        log = self._logs.setdefault(partition, SnapshotLog(self.brokers, self.job, number))
        if (order := self._order) is None:
            return extent.end
        if order.pins[number] > extent.end:
            raise HaltError(shortened(self.job, partition, order.pins[number], extent))
        with halting(number):
            stored = await log.catch_up()
            furthest = order.unlabel(stored) if stored and order.owns(stored) else None
            held = self._held.get(partition)
            if not held or (furthest and furthest.offset > held.partition.offset):
                held = self._held[partition] = await asyncio.to_thread(
                    self._restore, order, log, number, furthest
                )
        await log.sweep()
        return held.partition.offset

    def keep_only(self, partitions: frozenset[TopicPartition]) -> None:
        self._held = {p: held for p, held in self._held.items() if p in partitions}
        self._logs = {p: log for p, log in self._logs.items() if p in partitions}

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        await asyncio.gather(*(self._fold(d) for d in deliveries if d.partition in self._held))
        await self._publish(unfinished=time.monotonic() >= self._next_snapshot)
        if time.monotonic() >= self._next_look:
            await self._look_for_order()
            self._next_look = time.monotonic() + LOOK_SECONDS

    def marks(self) -> Mapping[TopicPartition, CommittedOffset]:
        return {
            p: CommittedOffset(h.saved, h.log.written_at)
            for p, h in self._held.items()
            if h.saved is not None
        }

    async def save(self) -> None:
        await self._publish(unfinished=True)
        await super().save()

    async def _look_for_order(self) -> None:
        if stored := await self._orders.catch_up():
            self._order = PassOrder.from_snapshot(stored)
            self._held.clear()
            self.place_again()

    def _restore(self, order: PassOrder, log: SnapshotLog, number: int, furthest: Snapshot | None) -> _Held:
        start = furthest or Snapshot(0, SourceOffsets(positions=dict(self.job.starts)), order.empty)
        partition = Partition.restore(self.job, self._plan, start)
        state = partition.state
        notes.info(
            "partition %d: pass %d, starting with %s events",
            number,
            state.plan.number,
            f"{state.rows.events:,}",
        )
        return _Held(partition, log, order, order.pins[number], furthest.offset if furthest else None)

    async def _fold(self, delivery: Delivery) -> None:
        with halting(delivery.partition.partition):
            await asyncio.to_thread(self._held[delivery.partition].fold, self.job, delivery)

    async def _publish(self, *, unfinished: bool) -> None:
        """A partition that has reached its pin is published at once, as the next pass waits for it."""
        began = time.monotonic()
        for held in self._held.values():
            offset = held.partition.offset
            if offset != held.saved and (offset == held.pin or (unfinished and offset)):
                await held.log.publish(held.order.label(await asyncio.to_thread(held.partition.snapshot)))
                await held.log.sweep()
                held.saved = offset
                self._next_snapshot = began + max(self._interval, 2 * (time.monotonic() - began))
