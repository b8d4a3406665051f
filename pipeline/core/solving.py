"""What a solver is told beside its sketches: when to stop, how many threads it has, and where to start.

None of it is part of a state, and it reaches solvers at any depth through a context variable.
"""

import contextvars
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, TypeVar

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.result import Answer

if TYPE_CHECKING:
    from cutstream.pipeline.events.labels import Labels

T = TypeVar("T")
U = TypeVar("U")

STOPPED = (
    "Stopped early by --time-limit: this is the best so far, and its bounds hold, but a ratio that takes a "
    "finished search is not claimed."
)
_STRETCH_WORK = 2e7  # array elements visited: some tens of milliseconds


@dataclass(frozen=True)
class Solving:
    """The conditions of one solve."""

    time_limit: float | None = None
    workers: int = 1
    """Threads for `in_parallel`. No answer depends on their number."""
    previous: "Labels | None" = None
    """An earlier solution, to start from and to keep where the answer allows."""
    cancelled: threading.Event = field(default_factory=threading.Event)
    """Set once nobody waits for the answer, as after Ctrl-C."""

    def __post_init__(self) -> None:
        checked_limit(self.time_limit)

    def answer(self, solve: Callable[[], Answer]) -> Answer:
        """Solve, and have the answer say whether the time limit cut it short."""
        run = self._start()
        answer = run.call(solve)
        if not run.stopped:
            return answer
        details = {**answer.details, "stopped_early": True}
        return replace(answer, guarantee=f"{answer.guarantee} {STOPPED}", details=details)

    def without_limit(self, solve: Callable[[], T]) -> T:
        """Solve for something that must follow from the state alone, such as the start of the next pass."""
        return replace(self, time_limit=None)._start().call(solve)

    def _start(self) -> "_Run":
        return _Run(self, math.inf if self.time_limit is None else time.monotonic() + self.time_limit)


@dataclass
class _Run:
    solving: Solving
    deadline: float
    stopped: bool = False

    def call(self, solve: Callable[[], T]) -> T:
        token = _current.set(self)
        try:
            return solve()
        finally:
            _current.reset(token)


_current: contextvars.ContextVar[_Run | None] = contextvars.ContextVar("solving", default=None)


def previous_labels() -> "Labels | None":
    run = _current.get()
    return run.solving.previous if run else None


def in_parallel(solve: Callable[[T], U], tasks: Iterable[T]) -> list[U]:
    """Each task's outcome, in order. Tasks must be independent, and spend their time in kernels."""
    run = _current.get()
    if run is None or run.solving.workers == 1:
        return list(map(solve, tasks))
    with ThreadPoolExecutor(run.solving.workers, "cutstream-solver") as threads:
        try:
            return list(threads.map(lambda task: run.call(lambda: solve(task)), tasks))
        except KeyboardInterrupt:  # Only this thread hears of it, and it is about to wait for the others.
            run.solving.cancelled.set()
            raise


def stop_if_cancelled() -> None:
    """For a long loop that the time limit must not cut short."""
    run = _current.get()
    if run and run.solving.cancelled.is_set():
        raise CancelledError


def out_of_time() -> bool:
    """Whether to stop. Ask only when there is work left to skip, since a yes marks the result."""
    stop_if_cancelled()
    run = _current.get()
    if run is None or time.monotonic() < run.deadline:
        return False
    run.stopped = True
    return True


def in_time(steps: Iterable[T], at_least: int = 1) -> Iterator[T]:
    """The first few steps, so that there is an answer, and then the others for as long as there is time."""
    for done, step in enumerate(steps):
        if done >= at_least and out_of_time():
            return
        yield step


def stretches(count: int, work_each: float) -> Iterator[slice]:
    """`count` like tasks, such as sweeps, in runs that a kernel does between two looks at the clock."""
    size = max(1, int(_STRETCH_WORK / max(work_each, 1)))
    return in_time((slice(start, min(start + size, count)) for start in range(0, count, size)), at_least=0)


def checked_limit(seconds: object) -> float | None:
    if seconds is None:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 < float(seconds) < math.inf:
        raise UserError(f"--time-limit must be a number of seconds above 0, not {seconds!r}")
    return float(seconds)
