"""Which rows went into which pane, which were late, and which windows are due. It holds no sketch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.core.result import plain_number
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.kind import Timeline
from cutstream.pipeline.events.times import NO_TIME, TIME
from cutstream.pipeline.windows.clock import Clock, horizon, latest_time, recent_times
from cutstream.pipeline.windows.spec import SECOND, Windows, format_time

FOR_EVER = -NO_TIME

_COUNTS = ("events", "skipped", "rejected", "late")
_EVENTS, _SKIPPED, _REJECTED, _LATE = range(len(_COUNTS))


@dataclass
class WindowProgress:
    """A row with no pane of its own, such as a late one, is counted in the pane where its clock stands."""

    windows: Windows
    clocks: dict[str, Clock] = field(default_factory=dict)
    closed: int = NO_TIME
    """Events before this time are late, whatever their source's clock says."""
    reported: int = NO_TIME
    """The windows that end by this time have had their final results."""
    counts: dict[int, list[int]] = field(default_factory=dict)
    """For each pane, the numbers that `_COUNTS` names. Under NO_TIME, rows that wait for a clock to start."""

    @property
    def events(self) -> int:
        """The events in the panes that are held."""
        return sum(counts[_EVENTS] for counts in self.counts.values())

    def admit(
        self, source: str, batch: Batch, timeline: Timeline, skipped: Ints, rejected: Ints
    ) -> tuple[Batch, Batch]:
        """Count a source's next rows. Returns the events that are in time, and those that are late."""
        windows = self.windows
        readings = self.clocks.setdefault(source, Clock()).advance(timeline.times)

        def clock_at(ids: Ints) -> Ints:
            return readings[np.searchsorted(timeline.ids, ids, "right")]

        def is_late(ids: Ints, times: Ints) -> Any:
            return times < np.maximum(windows.closed_by(clock_at(ids)), self.closed)

        def count_by_clock(kind: int, ids: Ints) -> None:
            clocks = np.maximum(clock_at(ids), self.closed)
            self._count(kind, np.where(clocks == NO_TIME, NO_TIME, windows.pane_of(clocks)))

        late = is_late(batch.ids, batch[TIME])
        in_time, too_late = (batch.take(~late), batch.take(late)) if late.any() else (batch, batch.take(late))
        self._count(_EVENTS, windows.pane_of(in_time[TIME]))
        count_by_clock(_LATE, too_late.ids)
        count_by_clock(_REJECTED, np.concatenate([rejected, too_late.ids]))
        placed = np.isin(timeline.ids, skipped) & ~is_late(timeline.ids, timeline.times)
        placed &= timeline.times != NO_TIME
        self._count(_SKIPPED, windows.pane_of(timeline.times[placed]))
        count_by_clock(_SKIPPED, np.setdiff1d(skipped, timeline.ids[placed]))
        if readings[-1] != NO_TIME:
            self._place_waiting_rows(int(readings[readings != NO_TIME][0]))
        return in_time, too_late

    def close(self, time: int) -> None:
        """Take no more events before this time."""
        if time > self.closed and (times := recent_times(self.clocks.values())):
            self._place_waiting_rows(min(times))
        self.closed = max(self.closed, time)

    def is_ahead(self, now: int) -> bool:
        """Whether times beyond the horizon have moved a clock or closed windows, as release 1 let them."""
        furthest = max(self.closed, self.reported, *(clock.time for clock in self.clocks.values()))
        return furthest > horizon(self.windows, now)

    def pull_back(self, now: int, reported: int) -> None:
        """Undo that. `reported` is the end of the last window that really had its final result."""
        limit = horizon(self.windows, now)
        self.clocks = {name: Clock() if clock.time > limit else clock for name, clock in self.clocks.items()}
        self.reported = reported if self.reported > limit else self.reported
        self.closed = max(reported, self.reported) if self.closed > limit else self.closed

    def closed_after_silence(self, silence: int, now: int) -> int:
        """How far to close a stream that has been quiet for so long: its time goes on at the wall's pace.

        It stops at the last window with anything in it, so that a replay can pause and lose no later one.
        """
        windows = self.windows
        latest = latest_time(self.clocks.values(), windows, now - silence)
        time = windows.closed_by(latest + silence)
        last = max((pane for pane in self.counts if NO_TIME < pane < time), default=None)
        return self.closed if last is None else min(time, windows.last_end_holding(last))

    def ends(self, until: int = FOR_EVER) -> Iterator[int]:
        """The ends of the windows that are not empty and not yet reported, up to a time."""
        end = self.reported
        while (pane := self._first_pane(self._needed_after(end))) is not None:
            end = self.windows.first_end_after(max(pane, end))
            if end > until:
                return
            yield end

    def current_end(self, now: int) -> int:
        """The end of the first open window that the newest events are in."""
        latest = max(latest_time(self.clocks.values(), self.windows, now), self.closed)
        return self.windows.first_end_after(now if latest == NO_TIME else latest)

    def release(self, end: int) -> list[int]:
        """Note that the windows up to this end are reported, and forget the panes that only they held."""
        self.reported = max(self.reported, end)
        needed = self._needed_after(self.reported)
        old = [pane for pane in self.counts if NO_TIME < pane < needed]
        for pane in old:
            del self.counts[pane]
        return old

    def describe(self, end: int, *, final: bool) -> dict[str, Any]:
        """The fields that make a result that of a window."""
        panes = [pane for pane in self.windows.panes_before(end) if pane in self.counts]
        if not final and NO_TIME in self.counts and self._first_pane() in (None, *panes):
            panes.append(NO_TIME)
        return {
            "window_start": plain_number((end - self.windows.length) / SECOND),
            "window_end": plain_number(end / SECOND),
            "final": final,
            **{name: sum(self.counts[pane][kind] for pane in panes) for kind, name in enumerate(_COUNTS)},
        }

    def to_dict(self) -> dict[str, Any]:
        clocks = {source: asdict(clock) for source, clock in self.clocks.items()}
        counts = sorted(self.counts.items())
        return {"clocks": clocks, "closed": self.closed, "reported": self.reported, "counts": counts}

    @classmethod
    def from_dict(cls, windows: Windows, fields: dict[str, Any]) -> Self:
        clocks = {source: Clock(**clock) for source, clock in fields["clocks"].items()}
        return cls(windows, clocks, int(fields["closed"]), int(fields["reported"]), dict(fields["counts"]))

    @classmethod
    def combined(cls, partitions: Sequence[Self]) -> Self:
        """Over all partitions: the sum of the counts, and the clocks and closing that all have reached."""
        total = cls(partitions[0].windows, closed=min(partition.closed for partition in partitions))
        for source in {source for partition in partitions for source in partition.clocks}:
            clocks = (partition.clocks.get(source, Clock()) for partition in partitions)
            total.clocks[source] = min(clocks, key=lambda clock: clock.time)
        for partition in partitions:
            for pane, counts in partition.counts.items():
                total._add(pane, counts)
        total.release(max(partition.reported for partition in partitions))
        return total

    def _needed_after(self, end: int) -> int:
        """The start of the first window that ends later."""
        return self.windows.first_end_after(end) - self.windows.length

    def _first_pane(self, start: int = NO_TIME) -> int | None:
        return min(filter(max(start, NO_TIME + 1).__le__, self.counts), default=None)

    def _count(self, kind: int, panes: Ints) -> None:
        for pane, count in zip(*(array.tolist() for array in np.unique_counts(panes)), strict=True):
            self.counts.setdefault(pane, [0] * len(_COUNTS))[kind] += count

    def _add(self, pane: int, counts: Sequence[int]) -> None:
        before = self.counts.get(pane, [0] * len(_COUNTS))
        self.counts[pane] = [a + b for a, b in zip(before, counts, strict=True)]

    def _place_waiting_rows(self, time: int) -> None:
        if NO_TIME in self.counts:
            self._add(self.windows.pane_of(max(time, self.closed)), self.counts.pop(NO_TIME))


def with_dropped(window: Mapping[str, Any], dropped: int) -> dict[str, Any]:
    """A window's fields, given the events that its state has skipped because its transforms dropped them."""
    if not window:
        return {}
    return {**window, "events": window["events"] - dropped, "skipped": window["skipped"] + dropped}


def why_late(time: int) -> str:
    return f"late: the window of its time, {format_time(time)}, had closed; --grace allows more lateness"
