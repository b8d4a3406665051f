"""When a job's windows close. Only here does the wall clock have a say."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.windows.clock import IDLE_SECONDS, Clock
from cutstream.pipeline.windows.progress import WindowProgress
from cutstream.pipeline.windows.spec import SECOND


class _Look(NamedTuple):
    at: float
    progress: WindowProgress
    positions: Mapping[str, int]


class Closer:
    """Closes what the clocks had passed a little while ago, leaving out sources with no input since then.

    A source is idle only if its end offset says so. One that is unread because a router or a worker is down
    keeps its windows open, however long that lasts, and so no crash makes an event late.
    """

    def __init__(self) -> None:
        self._looks: deque[_Look] = deque()
        self._ends: Mapping[str, int] = {}
        self._quiet_since = 0.0

    def closed(
        self,
        progress: WindowProgress,
        positions: Mapping[str, int],
        ends: Mapping[str, int],
        *,
        at: float,
        now: int,
    ) -> int:
        """How far to close, given what is counted and where the sources end since.

        `at` is a monotonic time in seconds, and `now` the wall clock in microseconds.
        """
        if ends != self._ends:
            self._ends, self._quiet_since = ends, at
        self._looks.append(_Look(at, progress, positions))
        while len(self._looks) > 1 and self._looks[1].at <= at - IDLE_SECONDS:
            self._looks.popleft()
        then = self._looks[0]
        if then.at > at - IDLE_SECONDS:
            return NO_TIME
        if busy := [source for source, end in ends.items() if end > then.positions.get(source, 0)]:
            slowest = min(then.progress.clocks.get(source, Clock()).time for source in busy)
            return max(progress.windows.closed_by(slowest), NO_TIME)
        return then.progress.closed_after_silence(int((at - self._quiet_since) * SECOND), now)
