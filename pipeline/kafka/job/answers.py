"""The ways to ask a job for its result."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator
from contextlib import aclosing
from dataclasses import replace

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.result import Solution
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.joining import filled
from cutstream.pipeline.events.names import find_names
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import groups, results
from cutstream.pipeline.kafka.job.pass_orders import LAST_STATE, has_passes
from cutstream.pipeline.kafka.job.record import Job, JobRecord
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.job.saved import Saved
from cutstream.pipeline.kafka.job.snapshot_log import SnapshotLog
from cutstream.pipeline.kafka.wire.names import Role, Topic, source_name
from cutstream.pipeline.kafka.wire.routed_batch import RoutedBatch

_CHECK_SECONDS = 3
_RETRY_SECONDS = 30
"""A finalizer whose solver has died gets this long to do better, before the asker is told."""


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
    trouble = None
    held: Outcome | None = None
    held_until = time.monotonic() + _RETRY_SECONDS
    async with aclosing(read(brokers, job, follow=True)) as outcomes:
        async for outcome in outcomes:
            held = outcome or held
            if held and (not held.solver_died or time.monotonic() >= held_until):
                yield held
                held = None
            if time.monotonic() < next_check:
                continue
            status = await JobRecord(brokers, job.names).reload(job)
            if status.halted:
                raise UserError(f"job {job.names.job} has stopped: {status.halted}")
            if status.waiting not in (None, trouble):
                notes.warning("waiting: %s", trouble := status.waiting)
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
    saved = await read_saved(brokers, job, numbers)
    return await asyncio.to_thread(saved.state, Plan(job.settings), window_end), saved.coverage


async def read_saved(brokers: Brokers, job: Job, numbers: Iterable[int]) -> Saved:
    partitions = [await SnapshotLog(brokers, job, number).catch_up() for number in numbers]
    if not all(partition.furthest for partition in partitions):
        raise no_result(job)
    return Saved(partitions, job.windows)


async def named(brokers: Brokers, job: Job, solution: Solution) -> Solution:
    """With its vertices' names, even if its state holds none."""
    if solution.names or solution.keys is None:
        return solution
    names = await names_of(brokers, job, solution.keys)
    return replace(solution, names=lambda: names)


async def names_of(brokers: Brokers, job: Job, keys: Ints) -> list[str]:
    """Find the names of ascending keys in the routed topic, which only a multi-pass job keeps whole."""
    kind, loop = Plan(job.settings).events, asyncio.get_running_loop()

    async def messages() -> AsyncGenerator[list[bytes], None]:
        if not has_passes(job):
            raise UserError(
                "the state has no room for the vertices' names; deploy with more --memory, "
                "or with --method restream"
            )
        for number in range(job.partitions):
            async with aclosing(brokers.read(job.names.partition(Topic.ROUTED, number))) as polls:
                async for records in polls:
                    yield [record.value for record in records if job.wrote(record)]

    async def next_poll() -> list[bytes] | None:
        return await anext(polled, None)

    def batches() -> Iterator[Batch]:
        while (values := asyncio.run_coroutine_threadsafe(next_poll(), loop).result()) is not None:
            yield from (RoutedBatch.from_bytes(value, kind).batch for value in values)

    async with aclosing(messages()) as polled:
        return await asyncio.to_thread(find_names, keys, filled(batches()))


def no_result(job: Job) -> UserError:
    name = job.names.job
    return UserError(f"job {name} has no result yet; start `cutstream worker --job {name}`, and use --wait")
