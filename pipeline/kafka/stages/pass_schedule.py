"""The finalizer's part in a multi-pass job: pin the input, and order each pass."""

import asyncio
import time
from collections.abc import Callable, Sequence

from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job.pass_orders import LAST_STATE, ORDERS, PassOrder
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage
from cutstream.pipeline.kafka.job.saved import Saved, SavedPartition
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.job.solver import Solved
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets

LOOK_SECONDS = 0.2
QUIET_SECONDS = 1
"""Input is pinned once none has been routed for this long, so that a run seldom starts on half a file."""
PATIENCE_SECONDS = 30
"""Input that never pauses is pinned after this long."""


class PassSchedule:
    """It acts only on what the topics hold, so whoever takes over goes on from the same place."""

    def __init__(
        self, brokers: Brokers, job: Job, plan: Plan, partitions: Callable[[], Sequence[SavedPartition]]
    ) -> None:
        self._brokers, self._job, self._plan = brokers, job, plan
        self._partitions = partitions
        self._orders = SnapshotLog(brokers, job, job.partitions + ORDERS)
        self._last_states = SnapshotLog(brokers, job, job.partitions + LAST_STATE)
        self._order: PassOrder | None = None

    async def finished_pass(self, done: Coverage | None) -> Saved | None:
        """The snapshots of the pass in hand, if all have reached their pins. Otherwise it helps them on."""
        await self._catch_up()
        order, stored = self._order, self._stored()
        if order is None or not Coverage(order.pins, {}).supersedes(done):
            pins = await self._pin_new_input(order.pins if order else None)
            await self._issue(pins, await asyncio.to_thread(lambda: State(self._plan).to_bytes()))
        elif any(snapshot.offset >= order.base and not order.owns(snapshot) for snapshot in stored):
            # A rival finalizer's order has left snapshots that would hide those of this one.
            await self._issue(order.pins, order.empty)
        elif [snapshot.offset - order.base for snapshot in stored] == list(order.pins):
            return Saved([SavedPartition(order.own(snapshot)) for snapshot in stored])
        else:
            await asyncio.sleep(LOOK_SECONDS)
        return None

    async def goes_on(self, solved: Solved, coverage: Coverage) -> bool:
        """Order the next pass, if there is one."""
        assert self._order
        if "next_pass" in solved.fields:
            notes.info("ordering pass %d", solved.fields["next_pass"])
            await self._issue(self._order.pins, solved.state)
            return True
        if solved.state:  # Before the result, since whoever has waited for that may ask for this.
            counted = SourceOffsets(dict(coverage.positions), lost=dict(coverage.lost))
            await self._last_states.publish(Snapshot(self._order.base, counted, solved.state))
        return False

    async def _catch_up(self) -> bool:
        if stored := (await self._orders.catch_up()).base:
            self._order = PassOrder.from_snapshot(stored)
        return stored is not None

    def _stored(self) -> list[Snapshot]:
        return [partition.base for partition in self._partitions() if partition.base]

    async def _pin_new_input(self, old: Sequence[int] | None) -> list[int]:
        """Wait until the routed topic has grown, and return where its partitions end."""
        while (ends := await self._routed_ends()) == old:  # noqa: ASYNC110 (Kafka has to be asked)
            await asyncio.sleep(QUIET_SECONDS)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            await asyncio.sleep(QUIET_SECONDS)
            before, ends = ends, await self._routed_ends()
            if ends == before or time.monotonic() >= deadline:
                return ends

    async def _routed_ends(self) -> list[int]:
        extents = await self._brokers.extents(self._job.names.topic(Topic.ROUTED))
        return [extent.end for _, extent in sorted(extents.items())]

    async def _issue(self, pins: Sequence[int], empty: bytes) -> None:
        if await self._catch_up():
            return  # Another finalizer has gone ahead.
        taken = [self._orders.offset or 0, *(snapshot.offset for snapshot in self._stored())]
        order = PassOrder(max(self._order.end if self._order else 0, max(taken) + 1), pins, empty)
        await self._orders.publish(order.to_snapshot())
        self._order = order
