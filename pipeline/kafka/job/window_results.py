"""A job's windows, read back from its results topic."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import answers
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Outcome
from cutstream.pipeline.kafka.job.saved import Saved
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.windows.clock import horizon, wall_clock
from cutstream.pipeline.windows.progress import WindowProgress, with_dropped
from cutstream.pipeline.windows.spec import from_seconds


def end_of(outcome: Outcome) -> int:
    return from_seconds(outcome.fields["window_end"])


def is_ahead(job: Job, outcome: Outcome) -> bool:
    """Whether it is a final result that release 1 gave for times far ahead. Real windows come after it."""
    return bool(
        job.windows and outcome.fields["final"] and end_of(outcome) > horizon(job.windows, wall_clock())
    )


async def series(brokers: Brokers, job: Job, *, follow: bool) -> AsyncGenerator[Outcome | None, None]:
    """Each closed window once and in order, then the newest of the open ones, and perhaps all that follows.

    While there is nothing new, None about once a second.
    """
    partition = job.names.partition(Topic.RESULTS)
    history = (await brokers.extent(partition)).end
    reported, newest = NO_TIME, None
    waiting: dict[int, Outcome] = {}
    async with aclosing(brokers.read(partition, follow=follow)) as polls:
        async for records in polls:
            for record in records:
                if (
                    job.wrote(record)
                    and (end := end_of(outcome := Outcome.from_bytes(record.value))) > reported
                ):
                    if is_ahead(job, outcome):
                        yield outcome
                    elif outcome.fields["final"]:
                        reported, waiting = end, {later: o for later, o in waiting.items() if later > end}
                        yield outcome
                    elif outcome.supersedes(newest):
                        newest = waiting[end] = outcome
                if record.offset + 1 >= history:
                    for end in sorted(waiting):
                        yield waiting.pop(end)
            if not records:
                yield None


async def last_closed(brokers: Brokers, job: Job) -> int:
    """The end of the last window that has had its final result, leaving out any that are far ahead."""
    last = NO_TIME
    async with aclosing(series(brokers, job, follow=False)) as outcomes:
        async for outcome in outcomes:
            if outcome and outcome.fields["final"] and not is_ahead(job, outcome):
                last = end_of(outcome)
    return last


async def settled(brokers: Brokers, job: Job, time_limit: float | None) -> AsyncGenerator[Outcome, None]:
    """Every window that the snapshots have rows for.

    It waits for those that the clocks have passed to close, and solves the open ones here.
    """
    assert job.windows
    saved = await answers.read_saved(brokers, job, range(job.partitions))
    progress = WindowProgress.combined(saved.progresses())
    if progress.is_ahead(wall_clock()):
        progress.pull_back(wall_clock(), await last_closed(brokers, job))
    slowest = min(
        (clock.time for clock in progress.clocks.values() if clock.time != NO_TIME), default=NO_TIME
    )
    last = max(progress.ends(max(job.windows.closed_by(slowest), progress.closed)), default=progress.reported)
    if last != NO_TIME:
        async with aclosing(answers.follow(brokers, job, series)) as outcomes:
            async for outcome in outcomes:
                if outcome.solver_died:
                    raise UserError(outcome.fields["error"])
                if outcome.fields["final"] and end_of(outcome) <= last:
                    yield outcome
                if outcome.fields["final"] and end_of(outcome) >= last and not is_ahead(job, outcome):
                    break
    progress.release(last)
    nothing = [] if last != NO_TIME else [progress.current_end(wall_clock())]
    plan = Plan(job.settings)
    for end in list(progress.ends()) or nothing:
        fields = await asyncio.to_thread(_solve, saved, plan, end, time_limit)
        window = with_dropped(progress.describe(end, final=False), fields.get("skipped", 0))
        yield Outcome(fields | window, saved.coverage)


def _solve(saved: Saved, plan: Plan, end: int, time_limit: float | None) -> dict[str, Any]:
    try:
        return saved.state(plan, end).finalize(Solving(time_limit)).to_dict()
    except UserError as error:
        return {"error": str(error)}
