"""A job's windows, read back from its results topic."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from pipeline.errors import UserError
from pipeline.events.times import NO_TIME
from pipeline.kafka import answers
from pipeline.kafka.cluster import Cluster
from pipeline.kafka.job import Job
from pipeline.kafka.names import Topic
from pipeline.kafka.results import Coverage, Outcome
from pipeline.kafka.solver import merge_states
from pipeline.kafka.window_snapshots import AllPanes
from pipeline.plan import Plan
from pipeline.state import State
from pipeline.windows.spec import from_seconds


def end_of(outcome: Outcome) -> int:
    return from_seconds(outcome.fields["window_end"])


async def series(cluster: Cluster, job: Job, *, follow: bool) -> AsyncGenerator[Outcome | None, None]:
    """Each closed window once and in order, then the newest of the open ones, and perhaps all that follows.

    While there is nothing new, None about once a second.
    """
    partition = job.names.partition(Topic.RESULTS)
    history = (await cluster.extent(partition)).end
    reported, newest = NO_TIME, None
    waiting: dict[int, Outcome] = {}
    async with aclosing(cluster.read(partition, follow=follow)) as polls:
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


async def settled(cluster: Cluster, job: Job, time_limit: float | None) -> AsyncGenerator[Outcome, None]:
    """Every window that the snapshots have rows for.

    It waits for those that the clocks have passed to close, and solves the open ones here.
    """
    assert job.windows
    snapshots = await answers.furthest_snapshots(cluster, job, range(job.partitions))
    panes = AllPanes(job.windows, [snapshot.state for snapshot in snapshots])
    account = panes.account
    slowest = min((clock.time for clock in account.clocks.values() if clock.time != NO_TIME), default=NO_TIME)
    last = max(account.ends(max(job.windows.closed_by(slowest), account.closed)), default=account.reported)
    if last != NO_TIME:
        async with aclosing(answers.follow(cluster, job, series)) as outcomes:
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
        return merge_states(states or [empty_state(job)]).finalize(time_limit).to_dict()
    except UserError as error:
        return {"error": str(error)}
