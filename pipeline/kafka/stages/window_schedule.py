"""The finalizer's part in a job with windows: which have results due, and what the partitions may close."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.job import answers
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.saved import Saved
from cutstream.pipeline.kafka.stages.window_closing import Closer
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.window_snapshots import Watermark
from cutstream.pipeline.windows.clock import wall_clock
from cutstream.pipeline.windows.progress import WindowProgress
from cutstream.pipeline.windows.spec import Windows

LOOK_SECONDS = 0.5


class DueWindow(NamedTuple):
    end: int | None
    fields: dict[str, Any]
    """What makes a result that of this window."""


WHOLE = DueWindow(None, {})
"""The one window of a job without any."""


class WindowSchedule:
    """A window is final once every partition's snapshot has closed it, so any finalizer finds the same.

    Its panes are dropped only after its result is written. A crash in between writes that result twice.
    """

    def __init__(self, brokers: Brokers, job: Job, windows: Windows) -> None:
        self._brokers, self._job, self._windows = brokers, job, windows
        self._closer = Closer()
        self._next_look = 0.0
        self._sent = Watermark(NO_TIME, NO_TIME)
        self._nudged = False
        self._reported = NO_TIME
        self._shown: dict[int, object] = {}
        """The row counts in the last result of each open window."""

    def due(self, saved: Saved) -> Iterator[DueWindow]:
        """Asking for the next says that the last has had its result."""
        partitions, now = saved.progresses(), wall_clock()
        if any(partition.is_ahead(now) for partition in partitions):
            return
        progress = WindowProgress.combined(partitions)
        progress.release(self._reported)
        for end in progress.ends(progress.closed):
            yield DueWindow(end, progress.describe(end, final=True))
            self._reported = end
        current = progress.current_end(now)
        before = current - self._windows.every
        shown = {end: progress.describe(end, final=False) for end in (before, current)}
        # The last events of the window before would otherwise not show until it closes.
        if before > progress.closed and shown[before]["events"] and shown[before] != self._shown.get(before):
            yield DueWindow(before, shown[before])
        yield DueWindow(current, shown[current])
        self._shown = dict(shown)

    def is_time_to_look(self) -> bool:
        return time.monotonic() >= self._next_look

    async def send_watermark(self, saved: Saved) -> None:
        partitions, now = saved.progresses(), wall_clock()
        if any(partition.is_ahead(now) for partition in partitions):
            await self._nudge()
        else:
            progress = WindowProgress.combined(partitions)
            ends = await answers.input_ends(self._brokers, self._job)
            closed = self._closer.closed(
                progress, saved.coverage.positions, ends, at=time.monotonic(), now=now
            )
            # An earlier finalizer's watermark may have reached only some partitions.
            closed = max(closed, self._sent.closed, *(partition.closed for partition in partitions))
            watermark = Watermark(closed, max(self._reported, progress.reported, self._sent.reported))
            if watermark != self._sent:
                await self._send(watermark)
        self._next_look = time.monotonic() + LOOK_SECONDS

    async def _nudge(self) -> None:
        """A worker undoes times far ahead as it takes a partition, but saves that only after a message."""
        if not self._nudged:
            notes.warning("times far ahead have closed windows; waiting for workers to open them again")
            await self._send(self._sent)
            self._nudged = True

    async def _send(self, watermark: Watermark) -> None:
        for number in range(self._job.partitions):
            await self._job.write(self._brokers, Topic.ROUTED, [Message(watermark.to_bytes())], number)
        self._sent = watermark
