"""Waiting for a coroutine from code that is not async."""

import asyncio
import contextlib
import threading
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def run_aside(running: Coroutine[Any, Any, T]) -> T:
    """Run a loop on another thread, since a notebook's own thread has one already."""
    started: Future[asyncio.Task[Any]] = Future()

    async def main() -> T:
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


@contextlib.contextmanager
def loop_aside() -> Iterator[asyncio.AbstractEventLoop]:
    """An event loop that runs on another thread for as long as this context lasts."""
    started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()

    async def serve() -> None:
        started.set_result((asyncio.get_running_loop(), done := asyncio.Event()))
        await done.wait()

    threading.Thread(target=asyncio.run, args=[serve()], name="cutstream-loop", daemon=True).start()
    loop, done = started.result()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(done.set)
