"""`dashboard --job`: the page, kept current from a job's topics. It joins no group, and writes nothing."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from contextlib import aclosing
from math import inf
from typing import Any

from aiokafka import ConsumerRecord

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.background import in_background
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import answers, groups, window_results
from cutstream.pipeline.kafka.job.record import Job, JobRecord
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.status import job_status
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Role, Topic
from cutstream.pipeline.web.dashboard_state import HISTORY, REJECTS, DashboardState
from cutstream.pipeline.web.job_search import JobSearch
from cutstream.pipeline.windows.spec import from_seconds

LOOK_SECONDS = 1
SILENCE_SECONDS = 8
PICTURE_SECONDS = 10
"""The solver's time for a picture, unless the job has a limit of its own."""

_REST = 4  # After a picture, this many times as long without one.


class JobWatch:
    def __init__(self, brokers: Brokers, job: Job) -> None:
        self._brokers = brokers
        self._job = job
        self._letters_read = 0
        plan = Plan(job.settings)
        self._search = JobSearch(brokers, job, plan.topology) if job.labels else None
        self.dashboard = DashboardState(job.names.job, plan, job.partitions, self._search)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                for work in (self._follow_results, self._follow_status, self._follow_picture):
                    tasks.create_task(work())
        except ExceptionGroup as failures:
            await JobRecord(self._brokers, self._job.names).reload(self._job)  # A deletion explains the rest.
            raise failures.exceptions[0] from None

    async def _follow_results(self) -> None:
        partition = self._job.names.partition(Topic.RESULTS)
        end = (await self._brokers.extent(partition)).end
        start = 0 if self._job.windows else max(0, end - HISTORY)  # One window may have many results.
        sifter, latest = _Sifter(), None
        async with aclosing(self._brokers.read(partition, start, follow=True)) as polls:
            async for records in polls:
                for record in filter(self._job.wrote, records):
                    outcome = Outcome.from_bytes(record.value)
                    if not window_results.is_ahead(self._job, outcome) and sifter.is_news(outcome):
                        latest = outcome.to_dict(), record.timestamp / 1000
                        self.dashboard.add_point(*latest)
                if latest and records and records[-1].offset + 1 >= end:
                    self.dashboard.set_result(*latest)

    async def _follow_status(self) -> None:
        silence = ["Kafka does not answer. These figures are the last that it gave."]
        while True:
            alarm = asyncio.get_running_loop().call_later(SILENCE_SECONDS, self.dashboard.warn, silence)
            await self._read_status()
            await self._read_rejects()
            alarm.cancel()
            await asyncio.sleep(LOOK_SECONDS)

    async def _read_status(self) -> None:
        brokers, job = self._brokers, self._job
        status = await job_status(brokers, await JobRecord(brokers, job.names).reload(job))
        ends = await answers.input_ends(brokers, job)
        self.dashboard.set_flow("input", sum(ends.values()), "messages", note="\n".join(job.sources))
        for role in Role:
            passed = sum(commit.offset for commit in (await groups.committed(brokers, job, role)).values())
            members = sum(role in worker["roles"] for worker in status["workers"])
            self.dashboard.set_flow(
                role.value, passed, "messages", lag=status["lag"][role], note=f"{members} running"
            )
        self.dashboard.warn(list(_warnings(status)))

    async def _read_rejects(self) -> None:
        """Only the last few, so that a flood of them costs no more than a trickle."""
        partition = self._job.names.partition(Topic.DEAD_LETTERS)
        end = (await self._brokers.extent(partition)).end
        async with aclosing(self._brokers.read(partition, max(self._letters_read, end - REJECTS))) as polls:
            async for records in polls:
                for record in filter(self._job.wrote, records[-REJECTS:]):
                    self.dashboard.add_reject(*_letter(record), record.timestamp / 1000)
                self._letters_read = records[-1].offset + 1 if records else end
                if self._letters_read >= end:
                    break

    async def _follow_picture(self) -> None:
        """Results hold no picture, so the snapshots are solved again here, while somebody is looking."""
        pictured = None
        while True:
            began, result = time.monotonic(), self.dashboard.result
            if self.dashboard.watched and result and result is not pictured:
                pictured = result
                try:
                    previous = await self._search.labels() if self._search else None
                    # Not on the loop's own threads, which Ctrl-C would have to wait for.
                    async for _ in in_background(map(self._draw, [await self._state(result)], [previous])):
                        pass
                except UserError as error:
                    notes.warning("no picture for now: %s", error)
            await asyncio.sleep(max(LOOK_SECONDS / 4, _REST * (time.monotonic() - began)))

    async def _state(self, result: Mapping[str, Any]) -> State:
        end = from_seconds(result["window_end"]) if self._job.windows else None
        return (await answers.merged_state(self._brokers, self._job, end))[0]

    def _draw(self, state: State, previous: Labels | None) -> None:
        """From the job's own labels, if it has any, so that the picture's numbers are theirs."""
        solving = Solving(self._job.time_limit or PICTURE_SECONDS, previous=previous)
        self.dashboard.set_picture(state, state.finalize(solving).answer)


class _Sifter:
    """A finalizer that was frozen or restarted may write an old result after newer ones."""

    def __init__(self) -> None:
        self._furthest: Coverage | None = None
        self._closed = -inf

    def is_news(self, outcome: Outcome) -> bool:
        end = outcome.fields.get("window_end", inf)
        if end <= self._closed:
            return False
        if outcome.fields.get("final") and end < inf:
            self._closed = end
        elif self._furthest and self._furthest.supersedes(outcome.coverage):
            return False
        self._furthest = outcome.coverage
        return True


def _warnings(status: Mapping[str, Any]) -> Iterator[str]:
    if status["halted"]:
        yield f"The job has stopped: {status['halted']}"
    if missing := [role for role in Role if not any(role in worker["roles"] for worker in status["workers"])]:
        yield f"No {' or '.join(missing)} is running. Start one: cutstream worker --job {status['job']}"
    for source, count in (status["result"]["lost"] if status["result"] else {}).items():
        yield f"The result lacks up to {count:,} messages of {source}, which were lost."


def _letter(record: ConsumerRecord) -> tuple[str, str, str]:
    """A dead letter's place, reason and text."""
    with documents.reading("a dead letter", record.value) as fields:
        return fields.get("place") or record.key.decode(errors="replace"), fields["reason"], fields["text"]
