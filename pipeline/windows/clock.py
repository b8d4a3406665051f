"""How far event time has come in one source: a pipe, a run's files, or a partition of a topic."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.events.kind import Timeline
from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.windows.spec import SECOND, Windows, format_time

WITNESSES = 5
"""The clock follows the median of this many rows, so one or two wild times among them do not move it."""
IDLE_SECONDS = 3
"""A source that has had nothing new for this long no longer keeps windows open."""
MOST_AHEAD = 24 * 3600 * SECOND
"""No time zone is this far from UTC, so a job takes local times that do not name theirs."""

_LIVE = 60 * SECOND  # A time this near to the wall clock's is no wild one.


@dataclass
class Clock:
    """The latest time that three of five consecutive rows have reached. It depends on the rows alone."""

    time: int = NO_TIME
    recent: list[int] = field(default_factory=lambda: [NO_TIME] * (WITNESSES - 1))

    def advance(self, times: Ints) -> Ints:
        """Take in the times of further rows. Returns the clock before them, and then after each."""
        if not len(times):
            return np.array([self.time])
        times = np.concatenate([self.recent, times])
        medians = np.sort(sliding_window_view(times, WITNESSES))[:, WITNESSES // 2]
        readings = np.maximum.accumulate(np.append(self.time, medians))
        self.time, self.recent = int(readings[-1]), times[1 - WITNESSES :].tolist()
        return readings


def abridge(ids: Ints, times: Ints, windows: Windows, keep: Bools) -> Timeline:
    """Leave out rows that cannot move a clock into another pane, wherever the stream was cut into batches.

    Every partition gets the timeline of the whole input, so that all agree on what is late. Of a stream in
    time order, a few rows for each pane remain.
    """
    places = windows.pane_of(times) + windows.closed_by(times)
    steps = np.flatnonzero(np.diff(places, prepend=NO_TIME))
    keep = keep.copy()
    for later in range(WITNESSES - 1):
        keep[np.minimum(steps + later, len(ids) - 1)] = True
    keep[1 - WITNESSES :] = True  # They tell a quiet stream how far into its pane it had come.
    return Timeline(ids[keep], times[keep])


def wall_clock() -> int:
    return time.time_ns() // 1000


def horizon(windows: Windows, now: int) -> int:
    """A job takes no event from this time on. It is where a pane starts, so `abridge` holds on both sides."""
    return windows.pane_of(now + MOST_AHEAD) + windows.pane


def why_ahead(when: int) -> str:
    return f"ahead: its time, {format_time(when)}, is more than a day beyond the wall clock"


def recent_times(clocks: Collection[Clock]) -> list[int]:
    return [time for clock in clocks for time in clock.recent if time != NO_TIME]


def latest_time(clocks: Collection[Clock], windows: Windows, now: int) -> int:
    """The time of the newest event that is not wild, given the wall clock at its arrival.

    Clocks run two rows behind. This also believes those rows, if they are near a clock or the wall clock.
    """
    times = recent_times(clocks)
    sure = max((clock.time for clock in clocks), default=NO_TIME)
    if sure == NO_TIME:
        sure = min((time for time in times if time < now + _LIVE), default=NO_TIME)
    return max([sure, *(time for time in times if time <= sure + windows.length or abs(time - now) < _LIVE)])
