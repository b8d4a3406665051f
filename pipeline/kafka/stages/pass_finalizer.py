"""The last stage of a multi-pass job: pin the input, order each pass, and publish the last one's result."""

import asyncio
import base64
import time
from collections.abc import Sequence

from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job.pass_orders import LAST_STATE, ORDERS, PassOrder
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.stages.finalizer import Finalizer
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets

LOOK_SECONDS = 0.2
QUIET_SECONDS = 1
"""Input is pinned once none has been routed for this long, so that a run seldom starts on half a file."""
PATIENCE_SECONDS = 30
"""Input that never pauses is pinned after this long."""


class PassFinalizer(Finalizer):
    """It acts only on what the topics hold, so whoever takes over goes on from the same place."""

    def __init__(self, brokers: Brokers, job: Job, plan: Plan) -> None:
        super().__init__(brokers, job)
        self._plan = plan
        self._orders = SnapshotLog(brokers, job, job.partitions + ORDERS)
        self._last_states = SnapshotLog(brokers, job, job.partitions + LAST_STATE)
        self._order: PassOrder | None = None

    def _consider_solving(self, *, quiet: bool) -> None:
        self._solving = asyncio.create_task(self._step())

    async def _step(self) -> None:
        await self._catch_up()
        order = self._order
        if order is None or self._has_result(order):
            pins = await self._pin_new_input(order.pins if order else None)
            empty = await asyncio.to_thread(lambda: State(self._plan).to_bytes())
            await self._issue(order, pins, empty)
            return
        stored = self._furthest()
        if any(snapshot.offset >= order.base and not order.owns(snapshot) for snapshot in stored.values()):
            # A rival finalizer's order has left snapshots that would hide those of this one.
            await self._issue(order, order.pins, order.empty)
        elif all(n in stored and stored[n].offset == order.base + pin for n, pin in enumerate(order.pins)):
            await self._end_pass(order, [order.unlabel(stored[n]) for n in range(self.job.partitions)])
        else:
            await asyncio.sleep(LOOK_SECONDS)

    async def _catch_up(self) -> None:
        if stored := await self._orders.catch_up():
            self._order = PassOrder.from_snapshot(stored)

    def _furthest(self) -> dict[int, Snapshot]:
        found = {partition.partition: watched.furthest for partition, watched in self._watched.items()}
        return {n: snapshot for n, snapshot in found.items() if snapshot and n < self.job.partitions}

    def _has_result(self, order: PassOrder) -> bool:
        return not Coverage(order.pins, {}).supersedes(self._published)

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
        extents = await self.brokers.extents(self.job.names.topic(Topic.ROUTED))
        return [extent.end for _, extent in sorted(extents.items())]

    async def _issue(self, after: PassOrder | None, pins: Sequence[int], empty: bytes) -> None:
        await self._catch_up()
        if self._order is not after:
            return  # Another finalizer has gone ahead.
        taken = [self._orders.offset or 0, *(snapshot.offset for snapshot in self._furthest().values())]
        base = max(after.end if after else 0, max(taken) + 1)
        order = PassOrder(base, pins, empty)
        await self._orders.publish(order.to_snapshot())
        await self._orders.sweep()
        self._order = order

    async def _end_pass(self, order: PassOrder, snapshots: list[Snapshot]) -> None:
        fields = await self._solver.solve([snapshot.state for snapshot in snapshots])
        state = await asyncio.to_thread(base64.b64decode, fields.pop("state", ""))
        if "next_pass" in fields:
            notes.info("ordering pass %d", fields["next_pass"])
            await self._issue(order, order.pins, state)
            return
        coverage = Coverage.of(snapshots)
        if state:  # Before the result, since whoever has waited for that may ask for this.
            ledger = SourceOffsets(dict(coverage.positions), lost=dict(coverage.lost))
            await self._last_states.publish(Snapshot(order.base, ledger, state))
            await self._last_states.sweep()
        await self._publish(Outcome(fields, coverage))
