"""The embedded runtime for a stream that may never end: results as it goes, or one for each window."""

import asyncio
import contextlib
import threading
import time
from collections.abc import AsyncGenerator, Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.background import in_background
from cutstream.pipeline.events.kind import Decoded, Reject
from cutstream.pipeline.windows.clock import IDLE_SECONDS
from cutstream.pipeline.windows.series import Due, Series
from cutstream.pipeline.windows.spec import Windows

_TICK_SECONDS = 0.1


@dataclass(frozen=True)
class Watch:
    """Whom to tell of results, and when."""

    on_result: Callable[[dict[str, Any], State], None]
    """Gets the object that `--json` prints, and its state, valid during the call. Runs on a thread."""
    interval: float | None = None
    """Seconds between interim results, which have `"final": false`. None is for input that is not live."""
    time_limit: float | None = None
    stop: threading.Event | None = None
    """Once set, the run ends as if the input had."""

    @property
    def stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    def solve(self, due: Due) -> None:
        for state, fields in due:
            try:
                result = state.finalize(Solving(self.time_limit)).to_dict()
            except UserError as error:
                if fields["final"]:
                    raise
                notes.warning("no result for now: %s", error)  # More input may put it right.
            else:
                self.on_result(result | fields, state)


async def follow(
    plan: Plan, source: Iterable[Decoded], watch: Watch, *, partitions: int = 1, workers: int = 1
) -> State:
    """`ingest`, with interim results."""
    states = [State(plan) for _ in range(1 if plan.method.ordered else partitions)]
    pace = _Pace(watch.interval)

    def interim() -> None:
        watch.solve(iter([(_merged(states), {"final": False})]))

    with ThreadPoolExecutor(workers, "cutstream-worker") as threads:
        async with contextlib.aclosing(_arrivals(source, watch)) as arrivals:
            async for arrival in arrivals:
                if isinstance(arrival, Decoded):
                    await _take_in(states, arrival, threads)
                    pace.changed()
                await pace.report(interim)
    return _merged(states)


async def follow_windows(
    plan: Plan,
    windows: Windows,
    source: Iterable[Decoded],
    watch: Watch,
    on_late: Callable[[Reject], None] = lambda _: None,
) -> None:
    """Hand over each window as it closes. `source` reads the events of `with_windows(plan, windows)`."""
    series, pace = Series(plan, windows, on_late), _Pace(watch.interval)
    async with contextlib.aclosing(_arrivals(source, watch)) as arrivals:
        async for arrival in arrivals:
            if isinstance(arrival, Decoded):
                await asyncio.to_thread(watch.solve, series.take_in(arrival))
                pace.changed()
            elif watch.interval is not None and arrival >= IDLE_SECONDS:
                await asyncio.to_thread(watch.solve, series.after_silence(arrival))
            await pace.report(lambda: watch.solve(series.so_far()))
    await asyncio.to_thread(watch.solve, series.finish(ended=not watch.stopped))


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

    async def report(self, solve: Callable[[], None]) -> None:
        began = time.monotonic()
        if self._due is not None and began >= self._due:
            await asyncio.to_thread(solve)
            self._due, self._cost = None, time.monotonic() - began


async def _arrivals(source: Iterable[Decoded], watch: Watch) -> AsyncGenerator[Decoded | float, None]:
    """Each batch, and while there is none, every so often the seconds spent waiting for it."""
    async with contextlib.aclosing(in_background(source)) as batches:
        while not watch.stopped:
            began, arriving = time.monotonic(), asyncio.ensure_future(anext(batches, None))
            try:
                while not (await asyncio.wait([arriving], timeout=_TICK_SECONDS))[0] and not watch.stopped:
                    yield time.monotonic() - began
            finally:
                arriving.cancel()
                await asyncio.gather(arriving, return_exceptions=True)
            # Ctrl-C also ends the program that writes to the pipe, perhaps in the middle of a row.
            if watch.stopped or (decoded := arriving.result()) is None:
                return
            yield decoded


async def _take_in(states: list[State], decoded: Decoded, threads: Executor) -> None:
    run = asyncio.get_running_loop().run_in_executor
    parts = await run(threads, states[0].plan.route, decoded.batch, len(states))
    await asyncio.gather(
        *(run(threads, state.update, part) for state, part in zip(states, parts, strict=True))
    )
    states[0].count_unused(len(decoded.skipped), len(decoded.rejects))


def _merged(states: list[State]) -> State:
    if len(states) == 1:
        return states[0]
    merged = State(states[0].plan)
    for state in states:
        merged.merge(state)
    return merged
