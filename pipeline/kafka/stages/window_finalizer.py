"""The last stage of a job with windows. It also tells the partitions what to close and what to drop."""

import asyncio
import time
from collections.abc import Sequence

from aiokafka import TopicPartition

from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job import answers
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.window_results import empty_state
from cutstream.pipeline.kafka.stages.finalizer import Finalizer
from cutstream.pipeline.kafka.stages.window_closing import Closer
from cutstream.pipeline.kafka.stages.window_partition import Watermark
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.window_snapshots import AllPanes, combined_account, read_account
from cutstream.pipeline.windows.spec import Windows

LOOK_SECONDS = 0.5


class WindowFinalizer(Finalizer):
    """A window is final once every partition's snapshot has closed it, so any finalizer finds the same.

    Its panes are dropped only after its result is written. A crash in between writes that result twice.
    """

    def __init__(self, brokers: Brokers, job: Job, windows: Windows) -> None:
        super().__init__(brokers, job)
        self._windows = windows
        self._closer = Closer()
        self._next_look = 0.0
        self._ordered = Watermark(NO_TIME, NO_TIME)
        self._reported = NO_TIME
        self._shown: dict[int, object] = {}
        """The row counts in the last result of each open window."""

    async def resume_at(self, partition: TopicPartition) -> int:
        taking_over = not self._watched
        position = await super().resume_at(partition)
        if taking_over:
            self._published = None  # The last finalizer may have written only some of its snapshots' windows.
        return position

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        await super().handle(deliveries)
        if time.monotonic() >= self._next_look and (snapshots := self._snapshots()):
            stored = [snapshot.state for snapshot in snapshots]
            account, positions = combined_account(self._windows, stored), Coverage.of(snapshots).positions
            ends = await answers.input_ends(self.brokers, self.job)
            closed = self._closer.closed(account, positions, ends, at=time.monotonic(), now=_now())
            # An earlier finalizer's order may have reached only some partitions.
            obeyed = max(read_account(self._windows, data).closed for data in stored)
            await self._order(max(closed, obeyed), max(self._reported, account.reported))
            self._next_look = time.monotonic() + LOOK_SECONDS

    async def _solve(self, states: list[bytes], coverage: Coverage) -> None:
        panes = await asyncio.to_thread(AllPanes, self._windows, states)
        account = panes.account
        account.release(self._reported)
        for end in account.ends(account.closed):
            await self._report(panes, end, coverage, final=True)
            self._reported = end
        # The last events of the window before would otherwise not show until it closes.
        current = account.current_end(_now())
        before = current - self._windows.every
        rows = account.describe(before, final=False)
        if before > account.closed and rows["events"] and rows != self._shown.get(before):
            await self._report(panes, before, coverage, final=False)
        await self._report(panes, current, coverage, final=False)
        self._shown = {before: rows, current: account.describe(current, final=False)}

    async def _report(self, panes: AllPanes, end: int, coverage: Coverage, *, final: bool) -> None:
        states = panes.states(end) or [await asyncio.to_thread(empty_state, self.job)]
        fields = await self._solver.solve(states) | panes.account.describe(end, final=final)
        await self._publish(Outcome(fields, coverage))

    async def _order(self, closed: int, reported: int) -> None:
        order = Watermark(max(closed, self._ordered.closed), max(reported, self._ordered.reported))
        if order != self._ordered:
            for number in range(self.job.partitions):
                await self.job.write(self.brokers, Topic.ROUTED, [Message(order.to_bytes())], number)
            self._ordered = order


def _now() -> int:
    return time.time_ns() // 1000
