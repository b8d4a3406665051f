"""Several coroutines at once, for a blocking iterator."""

import asyncio
import queue
import threading
from collections.abc import Callable, Coroutine, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")


def in_order(
    work: Callable[[T], Coroutine[Any, Any, U]],
    items: Iterable[T],
    loop: asyncio.AbstractEventLoop,
    most: int,
) -> Iterator[U]:
    """Each item's outcome. No item is read while `most` are unfinished or not yet asked for.

    A thread of its own draws the items, so that a pipe that pauses does not hold back what is finished.
    """
    started: queue.SimpleQueue[Future[U] | Exception | None] = queue.SimpleQueue()
    room, abandoned = threading.Semaphore(most - 1), threading.Event()

    def start_each() -> None:
        try:
            for item in items:
                if abandoned.is_set() or loop.is_closed():
                    break
                started.put(asyncio.run_coroutine_threadsafe(work(item), loop))
                room.acquire()
            started.put(None)
        except Exception as error:
            started.put(error)

    threading.Thread(target=start_each, name="cutstream-steps", daemon=True).start()
    try:
        while (running := started.get()) is not None:
            if isinstance(running, Exception):
                raise running
            outcome = running.result()
            room.release()
            yield outcome
    finally:
        abandoned.set()
        room.release()
        while not started.empty():
            if isinstance(running := started.get(), Future) and not loop.is_closed():
                running.cancel()
