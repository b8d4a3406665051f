"""Work on the pieces of one input side by side. It pays where the work is done in kernels."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def in_order(function: Callable[[T], R], items: Iterable[T], workers: int) -> Iterator[R]:
    """`map` on several threads, a few items ahead. An error comes after the results that precede it."""
    return map(function, items) if workers <= 1 else _on_threads(function, items, workers)


def _on_threads(function: Callable[[T], R], items: Iterable[T], workers: int) -> Iterator[R]:
    pending: queue.SimpleQueue[Future[R] | BaseException | None] = queue.SimpleQueue()
    room, abandoned = threading.Semaphore(workers), threading.Event()
    threads = ThreadPoolExecutor(workers, "cutstream-parser")

    def submit_all() -> None:
        try:
            for item in items:
                pending.put(threads.submit(function, item))
                room.acquire()
                if abandoned.is_set():
                    return
            pending.put(None)
        except BaseException as error:
            pending.put(error)

    # The next item may be long in coming down a pipe, which must hold up neither a result nor the exit.
    threading.Thread(target=submit_all, name="cutstream-splitter", daemon=True).start()
    try:
        while (outcome := pending.get()) is not None:
            if isinstance(outcome, BaseException):
                raise outcome
            result = outcome.result()
            room.release()
            yield result
    finally:
        abandoned.set()
        room.release()
        threads.shutdown(wait=False, cancel_futures=True)
