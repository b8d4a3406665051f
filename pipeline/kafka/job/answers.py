"""The ways to ask a job for its result."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Iterable
from contextlib import aclosing

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import groups, results
from cutstream.pipeline.kafka.job.pass_orders import LAST_STATE, has_passes
from cutstream.pipeline.kafka.job.record import Job, JobRecord
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.job.solver import merge_states
from cutstream.pipeline.kafka.wire.names import Role, source_name
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.window_snapshots import AllPanes

_CHECK_SECONDS = 3


async def input_ends(brokers: Brokers, job: Job) -> dict[str, int]:
    """Where each source partition ends now."""
    extents = [await brokers.extents(topic) for topic in job.sources]
    return {source_name(partition): extent.end for topic in extents for partition, extent in topic.items()}


async def follow(
    brokers: Brokers, job: Job, read: Callable[..., AsyncGenerator[Outcome | None, None]] = results.outcomes
) -> AsyncGenerator[Outcome, None]:
    """The latest outcome and all later ones. Fails if the job halts, and says so if nobody serves it."""
    next_check = time.monotonic() + _CHECK_SECONDS
    unserved: list[Role] = []
    async with aclosing(read(brokers, job, follow=True)) as outcomes:
        async for outcome in outcomes:
            if outcome:
                yield outcome
            if time.monotonic() < next_check:
                continue
            if reason := (await JobRecord(brokers, job.names).reload(job)).halted:
                raise UserError(f"job {job.names.job} has stopped: {reason}")
            before, unserved = (
                unserved,
                [r for r in Role if not await groups.members(brokers, job.names.group(r))],
            )
            if unserved and unserved != before:
                roles = " or ".join(unserved)
                notes.warning(
                    "waiting, but no %s is running: cutstream worker --job %s", roles, job.names.job
                )
            next_check = time.monotonic() + _CHECK_SECONDS


async def merged_state(brokers: Brokers, job: Job, window_end: int | None = None) -> tuple[State, Coverage]:
    """Merge the furthest snapshots here, for what a result message does not hold.

    For a job with windows, `window_end` says which one, in microseconds.
    """
    numbers = list(range(job.partitions))
    if has_passes(job):  # Its partitions may already be in a pass over newer input.
        numbers = [job.partitions + LAST_STATE]
        if (outcome := await results.latest(brokers, job)) and "error" in outcome.fields:
            raise UserError(outcome.fields["error"])
    snapshots = await furthest_snapshots(brokers, job, numbers)
    states = [snapshot.state for snapshot in snapshots]
    if job.windows and window_end is not None:
        states = AllPanes(job.windows, states).states(window_end) or [State(Plan(job.settings)).to_bytes()]
    state = await asyncio.to_thread(merge_states, states)
    return state, Coverage.of(snapshots)


async def furthest_snapshots(brokers: Brokers, job: Job, numbers: Iterable[int]) -> list[Snapshot]:
    snapshots = []
    for number in numbers:
        if not (snapshot := await SnapshotLog(brokers, job, number).catch_up()):
            raise no_result(job)
        snapshots.append(snapshot)
    return snapshots


def no_result(job: Job) -> UserError:
    name = job.names.job
    return UserError(f"job {name} has no result yet; start `cutstream worker --job {name}`, and use --wait")
