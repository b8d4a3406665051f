"""One call that runs a topology on the embedded runtime."""

import asyncio
import contextlib
import functools
import os
from collections.abc import AsyncIterable, Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from cutstream._arguments import Columns, OnReject, make_plan, paths_in, read, replay_of
from cutstream._result import Result, result_of, sides_of
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import DEFAULT_DECIMALS, DEFAULT_MEMORY
from cutstream.pipeline.core.solving import checked_limit
from cutstream.pipeline.embedded.passes import ingest_passes
from cutstream.pipeline.embedded.runtime import ingest
from cutstream.pipeline.output.writing import check_outputs, write_bytes

_END = object()


async def run_async(
    topology: str,
    data: Any,
    *,
    method: str = "auto",
    memory: int | str = DEFAULT_MEMORY,
    seed: int = 0,
    deletes: bool = False,
    decimals: int = DEFAULT_DECIMALS,
    columns: Columns = None,
    on_reject: OnReject = None,
    workers: int = 1,
    partitions: int | None = None,
    save: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """`run`, for a running event loop, which it does not block."""
    plan = await asyncio.to_thread(make_plan, topology, method, memory, seed, deletes, decimals, **options)
    partitions = workers if partitions is None else partitions
    if min(workers, partitions) < 1:
        raise UserError("workers and partitions must be at least 1")
    time_limit = checked_limit(time_limit)
    path = None if save is None else Path(save)
    check_outputs([path], paths_in(data))
    if isinstance(data, AsyncIterable):
        data = _blocking(data, asyncio.get_running_loop())
    source = read(data, plan.events, columns, on_reject)
    if plan.method.passes:
        with replay_of(data, plan.events, columns) as replay:
            state = await ingest_passes(plan, replay, [source], partitions=partitions, workers=workers)
    else:
        state = await ingest(plan, source, partitions=partitions, workers=workers)
    if path:
        await asyncio.to_thread(lambda: write_bytes(path, state.to_bytes()))
    rereadable = plan.topology.labeller and state.rows.events and not isinstance(data, Iterator)
    row_labels = functools.partial(sides_of, state, data, columns) if rereadable else None
    return await asyncio.to_thread(result_of, state, row_labels=row_labels, time_limit=time_limit)


def run(
    topology: str,
    data: Any,
    *,
    method: str = "auto",
    memory: int | str = DEFAULT_MEMORY,
    seed: int = 0,
    deletes: bool = False,
    decimals: int = DEFAULT_DECIMALS,
    columns: Columns = None,
    on_reject: OnReject = None,
    workers: int = 1,
    partitions: int | None = None,
    save: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """Run a topology, as `cutstream run` does. The keywords are its flags, and the topology's own options.

    `data` is a path or a list of paths; a pandas, Polars or Arrow table; a dict or a tuple of columns; a
    numpy array; a NetworkX graph; a SciPy sparse matrix; or an iterable, sync or async, of those or of rows.

    A bad row raises UserError, unless `on_reject` is given: that is called with a line about each.
    """
    running = run_async(
        topology,
        data,
        method=method,
        memory=memory,
        seed=seed,
        deletes=deletes,
        decimals=decimals,
        columns=columns,
        on_reject=on_reject,
        workers=workers,
        partitions=partitions,
        save=save,
        time_limit=time_limit,
        **options,
    )
    return _run_aside(running)


def _run_aside(running: Coroutine[Any, Any, Result]) -> Result:
    """Run a loop on another thread, since a notebook's own thread has one already."""
    started: Future[asyncio.Task[Any]] = Future()

    async def main() -> Result:
        task = asyncio.ensure_future(running)
        started.set_result(task)
        return await task

    thread = ThreadPoolExecutor(1, "cutstream")
    try:
        return thread.submit(asyncio.run, main()).result()
    except KeyboardInterrupt:
        task = started.result()
        with contextlib.suppress(RuntimeError):  # It has just ended by itself.
            task.get_loop().call_soon_threadsafe(task.cancel)
        raise
    finally:
        thread.shutdown(wait=False)


def _blocking(items: AsyncIterable[Any], loop: asyncio.AbstractEventLoop) -> Iterator[Any]:
    """Let the reader's thread draw from an async iterable, which goes on running in the caller's loop."""
    iterator = aiter(items)

    async def following() -> Any:
        return await anext(iterator, _END)

    while (item := asyncio.run_coroutine_threadsafe(following(), loop).result()) is not _END:
        yield item
