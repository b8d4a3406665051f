"""A job's windows, read back from its results topic."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import answers
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.solver import merge_states
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.window_snapshots import AllPanes
from cutstream.pipeline.windows.spec import from_seconds


def end_of(outcome: Outcome) -> int:
    return from_seconds(outcome.fields["window_end"])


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
                    if outcome.fields["final"]:
                        reported, waiting = end, {later: o for later, o in waiting.items() if later > end}
                        yield outcome
                    elif outcome.supersedes(newest):
                        newest = waiting[end] = outcome
                if record.offset + 1 >= history:
                    for end in sorted(waiting):
                        yield waiting.pop(end)
            if not records:
                yield None


async def settled(brokers: Brokers, job: Job, time_limit: float | None) -> AsyncGenerator[Outcome, None]:
    """Every window that the snapshots have rows for.

    It waits for those that the clocks have passed to close, and solves the open ones here.
    """
    assert job.windows
    snapshots = await answers.furthest_snapshots(brokers, job, range(job.partitions))
    panes = AllPanes(job.windows, [snapshot.state for snapshot in snapshots])
    account = panes.account
    slowest = min((clock.time for clock in account.clocks.values() if clock.time != NO_TIME), default=NO_TIME)
    last = max(account.ends(max(job.windows.closed_by(slowest), account.closed)), default=account.reported)
    if last != NO_TIME:
        async with aclosing(answers.follow(brokers, job, series)) as outcomes:
            async for outcome in outcomes:
                if outcome.fields["final"] and end_of(outcome) <= last:
                    yield outcome
                if outcome.fields["final"] and end_of(outcome) >= last:
                    break
    account.release(last)
    nothing = [] if last != NO_TIME else [account.current_end(time.time_ns() // 1000)]
    for end in list(account.ends()) or nothing:
        fields = await asyncio.to_thread(_solve, job, panes.states(end), time_limit)
        yield Outcome(fields | account.describe(end, final=False), Coverage.of(snapshots))


def empty_state(job: Job) -> bytes:
    return State(Plan(job.settings)).to_bytes()


def _solve(job: Job, states: list[bytes], time_limit: float | None) -> dict[str, object]:
    try:
        return merge_states(states or [empty_state(job)]).finalize(Solving(time_limit)).to_dict()
    except UserError as error:
        return {"error": str(error)}
