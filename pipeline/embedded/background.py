"""Blocking iterators, such as readers, for asyncio code."""

import asyncio
import contextlib
import threading
from collections.abc import AsyncGenerator, Iterable
from typing import TypeVar

T = TypeVar("T")

_AHEAD = 2


async def in_background(items: Iterable[T]) -> AsyncGenerator[T, None]:
    """Iterate on a thread of its own, a few items ahead.

    The thread is a daemon: it may be blocked on a pipe for ever, and must not keep the process alive.
    """
    loop = asyncio.get_running_loop()
    ready: asyncio.Queue[tuple[T] | Exception | None] = asyncio.Queue()
    room = threading.Semaphore(_AHEAD)
    abandoned = threading.Event()

    def hand_over(message: tuple[T] | Exception | None) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has closed, so nobody is waiting.
            loop.call_soon_threadsafe(ready.put_nowait, message)

    def produce() -> None:
        try:
            for item in items:
                hand_over((item,))
                room.acquire()
                if abandoned.is_set():
                    return
            hand_over(None)
        except Exception as error:
            hand_over(error)

    threading.Thread(target=produce, name="cutstream-reader", daemon=True).start()
    try:
        while (message := await ready.get()) is not None:
            if isinstance(message, Exception):
                raise message
            room.release()
            yield message[0]
    finally:
        abandoned.set()
        room.release()
