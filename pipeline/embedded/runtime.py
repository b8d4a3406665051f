"""The embedded runtime: one process, asyncio tasks joined by bounded queues, kernels on threads."""

import asyncio
import contextlib
from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.background import in_background
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.kind import Decoded

_QUEUE_DEPTH = 2
_Inbox = asyncio.Queue[Batch | None]


async def ingest(plan: Plan, source: Iterable[Decoded], *, partitions: int = 1, workers: int = 1) -> State:
    """Route a stream to its partitions, run the graph in each, and merge their states."""
    states = [State(plan) for _ in range(partitions)]
    inboxes: list[_Inbox] = [asyncio.Queue(_QUEUE_DEPTH) for _ in states]
    with ThreadPoolExecutor(workers, "cutstream-worker") as threads:
        try:
            async with asyncio.TaskGroup() as tasks:
                unused = tasks.create_task(_route(plan, source, inboxes))
                for state, inbox in zip(states, inboxes, strict=True):
                    tasks.create_task(_work(state, inbox, threads))
        except ExceptionGroup as failures:
            mistakes = [error for error in failures.exceptions if isinstance(error, UserError)]
            raise (mistakes or failures.exceptions)[0] from None
        merged = states.pop(0)
        while states:
            await asyncio.get_running_loop().run_in_executor(threads, merged.merge, states.pop())
    merged.count_unused(*unused.result())
    return merged


async def _route(plan: Plan, source: Iterable[Decoded], inboxes: list[_Inbox]) -> tuple[int, int]:
    """Fill the inboxes, and return how many rows were skipped and how many rejected."""
    skipped = rejected = 0
    routed = ((decoded, plan.route(decoded.batch, len(inboxes), once=True)) for decoded in source)
    async with contextlib.aclosing(in_background(routed)) as items:
        async for decoded, parts in items:
            skipped += len(decoded.skipped)
            rejected += len(decoded.rejects)
            for part, inbox in zip(parts, inboxes, strict=True):
                if len(part):
                    await inbox.put(part)
    for inbox in inboxes:
        await inbox.put(None)
    return skipped, rejected


async def _work(state: State, inbox: _Inbox, threads: Executor) -> None:
    while (batch := await inbox.get()) is not None:
        await asyncio.get_running_loop().run_in_executor(threads, state.update, batch)
