"""What a partition of a job with windows holds in place of a single state."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import orjson

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.joining import filled
from cutstream.pipeline.events.kind import Reject, Timeline
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.times import NO_TIME, TIME
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.job.saved import SavedPartition
from cutstream.pipeline.kafka.wire import dead_letters, window_snapshots
from cutstream.pipeline.kafka.wire.routed_batch import RoutedBatch, positions
from cutstream.pipeline.kafka.wire.window_snapshots import Watermark
from cutstream.pipeline.windows.clock import horizon, wall_clock, why_ahead
from cutstream.pipeline.windows.panes import Panes, by_pane
from cutstream.pipeline.windows.progress import WindowProgress, why_late
from cutstream.pipeline.windows.spec import Windows, format_time
from cutstream.pipeline.windows.timed import untimed


class WindowState:
    """Its wall clock is the timestamp of the routed message in hand, so that a replay decides the same."""

    def __init__(self, plan: Plan, windows: Windows, saved: SavedPartition) -> None:
        self._kind = untimed(plan.events)
        last, base = saved.furthest, saved.base
        self.progress = (
            window_snapshots.read_progress(windows, last.content) if last else WindowProgress(windows)
        )
        stored = window_snapshots.read_panes(base.content) if base else {}
        held = {pane: data for pane, data in stored.items() if pane in self.progress.counts}
        self._panes = Panes(plan, windows.open_panes, held)
        for batch in filled(
            filter(None, (rows.events(plan.events) for rows in saved.rows_after_base(windows)))
        ):
            self.update(batch)

    def admit(self, routed: RoutedBatch, timestamp: int) -> tuple[Batch, list[Message]]:
        """Count some new rows. Returns the events for `update`, and dead letters for the others."""
        assert routed.timeline is not None
        limit, batch, (ids, times) = self._horizon(timestamp), routed.batch, routed.timeline
        rejected = routed.rejected
        letters: list[Message] = []
        if (ahead := batch[TIME] >= limit).any():
            letters += self._letters(routed, batch.take(ahead), why_ahead)
            batch, rejected = batch.take(~ahead), np.concatenate([rejected, batch.ids[ahead]])
        timeline = Timeline(ids, np.where(times < limit, times, NO_TIME))
        source = (routed.carrier or routed.span).name  # Fed files follow one another under one clock.
        batch, late = self.progress.admit(source, batch, timeline, routed.skipped, rejected)
        return batch, [*letters, *self._letters(routed, late, why_late)]

    def obey(self, watermark: Watermark, timestamp: int) -> None:
        if watermark.closed <= self._horizon(timestamp):
            self.progress.close(watermark.closed)
            self._panes.drop(self.progress.release(watermark.reported))

    def update(self, batch: Batch) -> None:
        for pane, events in by_pane(batch, self.progress.windows):
            if pane in self.progress.counts:  # Otherwise it has been reported since.
                self._panes.update(pane, events)

    def delta_header(self) -> bytes:
        return window_snapshots.dump(self.progress, {})

    def to_bytes(self) -> bytes:
        return window_snapshots.dump(self.progress, self._panes.packed())

    def _horizon(self, timestamp: int) -> int:
        # Our own clock is the earlier only if the router's is wrong.
        return horizon(self.progress.windows, min(timestamp * 1000, wall_clock()))

    def _letters(self, routed: RoutedBatch, events: Batch, why: Callable[[int], str]) -> Iterator[Message]:
        """The message itself stayed with the router, so each letter has the event as it was understood."""
        columns = self._kind.encode(events) if len(events) else {}
        places = zip(positions(events.ids).tolist(), events[TIME].tolist(), strict=True)
        for row, (position, when) in enumerate(places):
            text = orjson.dumps(
                {name: _value(c, row) for name, c in columns.items()} | {TIME: format_time(when)}
            )
            if routed.carrier:
                yield dead_letters.for_row(
                    routed.span.name, Reject(row, position, why(when), "", text.decode())
                )
            else:
                yield dead_letters.for_offset(routed.span.name, position, why(when), text)


def _value(column: Column, row: int) -> Any:
    return column[row] if isinstance(column, Text) else column[row].tolist()
