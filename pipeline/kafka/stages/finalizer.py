"""The last stage: merge the partitions' snapshots, solve, and publish the labels and the result."""

import asyncio
import operator
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from aiokafka import TopicPartition

from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.client.transactions import InterruptedTransactionError
from cutstream.pipeline.kafka.job import results
from cutstream.pipeline.kafka.job.groups import CommittedOffset
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.saved import Saved, SavedPartition
from cutstream.pipeline.kafka.job.solver import Solver, SolverDiedError
from cutstream.pipeline.kafka.stages.label_writer import LabelWriter
from cutstream.pipeline.kafka.stages.pass_schedule import PassSchedule
from cutstream.pipeline.kafka.stages.stage import Stage
from cutstream.pipeline.kafka.stages.window_schedule import WHOLE, DueWindow, WindowSchedule
from cutstream.pipeline.kafka.wire.names import Role, Topic
from cutstream.pipeline.kafka.wire.snapshots import ChunkAssembler
from cutstream.pipeline.windows.progress import with_dropped

SETTLE_SECONDS = 2
"""Snapshots come in bursts. A solve waits for the end of one, but no longer than this."""
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 5, 300
"""After the solver has died, the pause doubles from the one to the other."""


@dataclass
class _Watched:
    position: int
    assembler: ChunkAssembler = field(default_factory=ChunkAssembler)
    saved: SavedPartition = field(default_factory=SavedPartition)

    def read(self, job: Job, delivery: Delivery) -> None:
        found = (
            self.assembler.add(record.key, record.value) for record in filter(job.wrote, delivery.records)
        )
        self.saved = self.saved.with_snapshots(filter(None, found))
        self.position = delivery.end


class Finalizer(Stage):
    """Keeps reading while it solves, so a slow solver makes results rarer and never staler than need be.

    Windows decide which results a set of snapshots gives, and passes decide which sets give any.
    """

    role = Role.FINALIZER
    alone = True

    def __init__(self, brokers: Brokers, job: Job, plan: Plan) -> None:
        super().__init__(brokers, job, [job.names.topic(Topic.STATES)])
        self._watched: dict[TopicPartition, _Watched] = {}
        self._solver = Solver(job)
        self._windows = WindowSchedule(brokers, job, job.windows) if job.windows else None
        self._passes = PassSchedule(brokers, job, plan, self._partitions) if plan.method.passes else None
        self._labels = LabelWriter(brokers, job) if job.labels else None
        self._solving: asyncio.Task[None] | None = None
        self._done: Coverage | None = None
        """The last snapshots that have had all their results."""
        self._stale_since: float | None = None
        self._retry_seconds = FIRST_RETRY_SECONDS
        self.latest: Outcome | None = None
        """The last that it published itself."""

    async def resume_at(self, partition: TopicPartition) -> int:
        if not self._watched:
            await self._solver.start()  # It loads while the snapshots are read.
            # The last finalizer may have written only some of its snapshots' windows.
            latest = None if self._windows else await results.latest(self.brokers, self.job)
            self._done = latest.coverage if latest and not latest.solver_died else None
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
            watched = self._watched[delivery.partition]
            if delivery.partition.partition < self.job.partitions:
                await asyncio.to_thread(watched.read, self.job, delivery)
            else:
                watched.position = delivery.end
        if not self._watched:
            await self._stand_by()
            return
        if self._solving is not None and self._solving.done():
            self._solving.result()
            self._solving = None
        if self._solving is None and (self._passes or self._is_time_to_solve(quiet=not deliveries)):
            self._solving = asyncio.create_task(self._keep_up())
        if self._windows and self._windows.is_time_to_look() and (saved := self._saved()):
            await self._windows.send_watermark(saved)

    def offsets(self) -> Mapping[TopicPartition, CommittedOffset]:
        return {partition: CommittedOffset(watched.position) for partition, watched in self._watched.items()}

    async def close(self) -> None:
        await self._stand_by()
        await super().close()

    def _partitions(self) -> list[SavedPartition]:
        return [watched.saved for _, watched in sorted(self._watched.items())][: self.job.partitions]

    def _saved(self) -> Saved | None:
        """None while any partition has no snapshot."""
        partitions = [partition for partition in self._partitions() if partition.furthest]
        return Saved(partitions, self.job.windows) if len(partitions) == self.job.partitions else None

    def _is_time_to_solve(self, *, quiet: bool) -> bool:
        if not (saved := self._saved()) or not saved.coverage.supersedes(self._done):
            return False
        self._stale_since = self._stale_since or time.monotonic()
        all_new = self._done and all(map(operator.gt, saved.coverage.snapshots, self._done.snapshots))
        return bool(quiet or all_new or time.monotonic() - self._stale_since >= SETTLE_SECONDS)

    async def _keep_up(self) -> None:
        """Snapshots that came during a solve do not wait for the next poll."""
        await self._conclude()
        while not self._passes and self._is_time_to_solve(quiet=False):
            await self._conclude()

    async def _conclude(self) -> None:
        self._stale_since = None
        if not (saved := await self._passes.finished_pass(self._done) if self._passes else self._saved()):
            return
        for window in self._windows.due(saved) if self._windows else [WHOLE]:
            if not await self._report(saved, window):
                return
        self._done = saved.coverage

    async def _report(self, saved: Saved, window: DueWindow) -> bool:
        """False if these snapshots are not done with."""
        labels, coverage = self._labels, saved.coverage
        if labels and not await labels.prepare(coverage):
            await asyncio.sleep(1)  # Another finalizer has read further.
            return False
        try:
            solved = await self._solver.solve(saved, window.end, labels.labels if labels else None)
        except SolverDiedError as error:
            await self._wait_to_retry(error, coverage, window)
            return False
        self.trouble, self._retry_seconds = None, FIRST_RETRY_SECONDS
        if self._passes and await self._passes.goes_on(solved, coverage):
            return False
        fields = solved.fields | with_dropped(window.fields, solved.fields.get("skipped", 0))
        if labels:
            try:
                fields["labels"] = await labels.write(solved, coverage)
            except InterruptedTransactionError as error:
                notes.warning("reading the labels again, as %s", error)
                return False
        self.latest = await results.publish(self.brokers, self.job, Outcome(fields, coverage))
        return True

    async def _wait_to_retry(self, error: SolverDiedError, coverage: Coverage, window: DueWindow) -> None:
        self.trouble = (
            f"{error}, twice. If it ran out of memory, give the finalizer more; its log may say. "
            "Nothing is lost: it keeps trying, and a new finalizer tries at once"
        )
        fields = {"error": self.trouble, **window.fields, **({"final": False} if window.fields else {})}
        self.latest = await results.publish(self.brokers, self.job, Outcome(fields, coverage))
        await asyncio.sleep(self._retry_seconds)
        self._retry_seconds = min(2 * self._retry_seconds, LONGEST_RETRY_SECONDS)

    async def _stand_by(self) -> None:
        if self._solving is not None:
            self._solving.cancel()
            await asyncio.wait([self._solving])
            self._solving = self.trouble = None
        await self._solver.stop()
        if self._labels:
            await self._labels.close()
