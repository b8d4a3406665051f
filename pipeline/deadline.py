"""`--time-limit`: one deadline, which solvers look at between bounded steps."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace
from numbers import Real
from typing import TypeVar

from pipeline.errors import UserError
from pipeline.result import Answer

T = TypeVar("T")

STOPPED = (
    "Stopped early by --time-limit: this is the best so far, and its bounds hold, but a ratio that takes a "
    "finished search is not claimed."
)

_STRETCH_WORK = 2e7  # array elements visited: some tens of milliseconds


@dataclass
class _Deadline:
    at: float
    stopped: bool = False


_current: ContextVar[_Deadline | None] = ContextVar("deadline", default=None)


def out_of_time() -> bool:
    """Whether to stop. Ask only when there is work left to skip, since a yes marks the result."""
    deadline = _current.get()
    if deadline is None or time.monotonic() < deadline.at:
        return False
    deadline.stopped = True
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


def within(seconds: float | None, solve: Callable[[], Answer]) -> Answer:
    """Solve under a limit, and have the answer say whether that cut it short."""
    if (seconds := checked_limit(seconds)) is None:
        return solve()
    deadline = _Deadline(time.monotonic() + seconds)
    token = _current.set(deadline)
    try:
        answer = solve()
    finally:
        _current.reset(token)
    if not deadline.stopped:
        return answer
    details = {**answer.details, "stopped_early": True}
    return replace(answer, guarantee=f"{answer.guarantee} {STOPPED}", details=details)
