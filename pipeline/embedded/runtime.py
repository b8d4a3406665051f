"""The embedded runtime: one loop, from decoded batches to the states that are due for a result.

The reader has a thread, and so has each worker. A plain run is the case of one window and one pass.
"""

import asyncio
import contextlib
import threading
import time
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.background import in_background
from cutstream.pipeline.embedded.partitions import Partitions
from cutstream.pipeline.events.kind import Decoded, Reject
from cutstream.pipeline.windows.clock import IDLE_SECONDS
from cutstream.pipeline.windows.series import Due, Series
from cutstream.pipeline.windows.spec import Windows

_TICK_SECONDS = 0.1


@dataclass(frozen=True)
class Execution:
    """How a plan is run. Only `windows` has any bearing on the final states."""

    partitions: int = 1
    workers: int = 1
    windows: Windows | None = None
    interval: float | None = None
    """Seconds between interim states. None is for input that is not live, whose pauses close no window."""
    stop: threading.Event = field(default_factory=threading.Event)
    """Once set, the run ends as if the input had."""
    on_late: Callable[[Reject], None] = lambda _: None
    check: Callable[[State], None] = lambda _: None
    """Sees a partition's state after each batch, and may raise to end the run."""


class Ready(NamedTuple):
    """A state to solve. It is valid until the next is asked for."""

    state: State
    fields: dict[str, Any]
    """What its result has beside the usual fields."""
    interim: bool = False


async def execute(
    plan: Plan, read: Callable[[Plan], Iterable[Decoded]], how: Execution, solving: Solving | None = None
) -> AsyncGenerator[Ready, None]:
    """Call `read` for each pass. Gives interim states, and the state of each window or of the whole."""
    following: Plan | None = plan
    while following:
        this, following = following, None
        async with contextlib.aclosing(_one_pass(this, read(this), how)) as states:
            async for ready in states:
                if this.method.passes and how.stop.is_set():
                    raise UserError(f"method {plan.settings.method} has no result until its last pass")
                if this.method.passes:
                    following = await asyncio.to_thread(ready.state.next_pass, solving)
                if not following:
                    yield ready
                del ready  # Two passes' sketches are never held at once.


async def _one_pass(plan: Plan, source: Iterable[Decoded], how: Execution) -> AsyncGenerator[Ready, None]:
    pace = _Pace(None if plan.method.passes else how.interval)
    with ThreadPoolExecutor(how.workers, "cutstream-worker") as threads:
        series = (
            Series(plan, how.windows, how.on_late)
            if how.windows
            else Partitions(plan, how.partitions, threads, how.check)
        )
        async with contextlib.aclosing(_arrivals(source, how.stop)) as arrivals:
            async for arrival in arrivals:
                if isinstance(arrival, Decoded):
                    due = series.take_in(arrival)
                    pace.changed()
                elif not how.windows or (how.interval is not None and arrival >= IDLE_SECONDS):
                    due = series.after_silence(arrival)
                else:
                    due = iter(())
                async for ready in _computed(due):
                    yield ready
                if pace.is_due():
                    with pace.reporting():
                        async for ready in _computed(series.so_far()):
                            yield ready._replace(interim=True)
        async for ready in _computed(series.finish(ended=not how.stop.is_set())):
            yield ready


async def _computed(due: Due) -> AsyncGenerator[Ready, None]:
    """The work is in getting from one state to the next, and must not block the event loop."""
    while found := await asyncio.to_thread(next, due, None):
        yield Ready(*found)


class _Pace:
    """An interim result is due an interval after the first rows that the last one did not cover."""

    def __init__(self, interval: float | None) -> None:
        self._interval = interval
        self._due: float | None = None
        self._cost = 0.0

    def changed(self) -> None:
        if self._interval is not None and self._due is None:
            # However slow the solver, at least half of the time is left for reading.
            self._due = time.monotonic() + max(self._interval - self._cost, self._cost)

    def is_due(self) -> bool:
        return self._due is not None and time.monotonic() >= self._due

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        self._due, self._cost = None, time.monotonic() - began


async def _arrivals(
    source: Iterable[Decoded], stop: threading.Event
) -> AsyncGenerator[Decoded | float, None]:
    """Each batch, and while there is none, every so often the seconds spent waiting for it."""
    async with contextlib.aclosing(in_background(source)) as batches:
        while not stop.is_set():
            began, arriving = time.monotonic(), asyncio.ensure_future(anext(batches, None))
            try:
                while not (await asyncio.wait([arriving], timeout=_TICK_SECONDS))[0] and not stop.is_set():
                    yield time.monotonic() - began
            finally:
                arriving.cancel()
                await asyncio.gather(arriving, return_exceptions=True)
            # Ctrl-C also ends the program that writes to the pipe, perhaps in the middle of a row.
            if stop.is_set() or (decoded := arriving.result()) is None:
                return
            yield decoded
