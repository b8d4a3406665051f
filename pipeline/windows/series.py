"""One source, cut into windows in this process."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.kind import Decoded, Reject
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.windows.panes import Panes, by_pane
from cutstream.pipeline.windows.progress import FOR_EVER, WindowProgress, why_late, with_dropped
from cutstream.pipeline.windows.spec import SECOND, Windows

_SOURCE = "input"

Due = Iterator[tuple[State, dict[str, Any]]]
"""States to solve, each with further fields for its result. A state is valid until the next is asked for."""


class Series:
    def __init__(self, plan: Plan, windows: Windows, on_late: Callable[[Reject], None]) -> None:
        self._windows = windows
        self._progress = WindowProgress(windows)
        self._panes = Panes(plan, ready=windows.held_panes)
        self._on_late = on_late

    def take_in(self, decoded: Decoded) -> Due:
        """Count some rows, and give the windows that they close."""
        assert decoded.timeline is not None
        rejected = np.array([reject.id for reject in decoded.rejects], np.int64)
        batch, late = self._progress.admit(
            _SOURCE, decoded.batch, decoded.timeline, decoded.skipped, rejected
        )
        for row_id, when in zip(late.ids.tolist(), late[TIME].tolist(), strict=True):
            self._on_late(
                Reject(0, row_id, why_late(when), *(decoded.locate(row_id) if decoded.locate else ()))
            )
        closed = self._windows.closed_by(self._progress.clocks[_SOURCE].time)
        for pane, events in by_pane(batch, self._windows):
            # One batch of a file may span a thousand panes, which need not all be held at once.
            yield from self._close(min(pane, closed))
            self._panes.update(pane, events)
        yield from self._close(closed)

    def after_silence(self, seconds: float) -> Due:
        return self._close(self._progress.closed_after_silence(int(seconds * SECOND), time.time_ns() // 1000))

    def so_far(self) -> Due:
        """The window that the newest events are in."""
        yield self._window(self._progress.current_end(time.time_ns() // 1000), final=False)

    def finish(self, *, ended: bool) -> Due:
        """All the windows that are open. They are complete only if the input has ended."""
        return self._close(FOR_EVER, final=ended)

    def _close(self, until: int, *, final: bool = True) -> Due:
        self._progress.close(until)
        for end in self._progress.ends(until):
            yield self._window(end, final=final)
            self._panes.drop(self._progress.release(end))

    def _window(self, end: int, *, final: bool) -> tuple[State, dict[str, Any]]:
        state = self._panes.merged(self._windows.panes_before(end))
        return state, with_dropped(self._progress.describe(end, final=final), state.rows.skipped)
