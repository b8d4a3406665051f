"""Any kind of event, with its time."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, missing
from cutstream.pipeline.events.kind import Decoded, EventKind, Faults
from cutstream.pipeline.events.times import NO_TIME, TIME, TIME_LIMIT, decode_times
from cutstream.pipeline.windows import time_columns
from cutstream.pipeline.windows.clock import abridge
from cutstream.pipeline.windows.spec import Windows

MICROS = "time_us"
"""A raw column of times whose unit needs no guessing. It stands in where `time` is missing."""


@dataclass(frozen=True)
class Timed:
    """Batches of another kind, with the column `time` (int64, in microseconds since the Unix epoch)."""

    kind: EventKind
    windows: Windows
    stamping: bool = False
    """Whether a row without a time gets the present one, as a Kafka record does when it is sent."""

    @property
    def fields(self) -> Sequence[str]:
        return (*self.kind.fields, TIME)

    def is_header(self, cells: Sequence[str]) -> bool:
        return self.kind.is_header(cells)

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        bound = time_columns.bind(self.kind, preview, spec)
        if TIME in bound and TIME not in (*spec.mapped, *spec.listed):
            time_columns.refuse_doubtful(preview, bound[TIME])
        if TIME not in bound and self.stamping:
            notes.info("no column is read as the time, so each row gets that of its sending")
        return bound

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        times = self._times(columns, len(ids), faults)
        decoded = self.kind.decode(columns, ids, faults)
        good = np.ones(len(ids), np.bool_)
        good[[reject.row for reject in decoded.rejects]] = False
        ids, times = ids[good], times[good]
        skipped = np.isin(ids, decoded.skipped)
        batch = decoded.batch.with_columns(time=times[~skipped])
        return replace(decoded, batch=batch, timeline=abridge(ids, times, self.windows, keep=skipped))

    def encode(self, batch: Batch) -> dict[str, Column]:
        return {**self.kind.encode(batch), MICROS: batch[TIME]}

    def _times(self, columns: Mapping[str, Column], rows: int, faults: Faults) -> Ints:
        stamps = columns.get(MICROS)
        if isinstance(stamps, np.ndarray) and stamps.dtype == np.int64:
            times = np.where((stamps > -TIME_LIMIT) & (stamps < TIME_LIMIT), stamps, NO_TIME)
        elif TIME in columns or self.stamping:
            times = np.full(rows, time.time_ns() // 1000 if self.stamping else NO_TIME)
        else:
            raise UserError(
                "--window needs each event's time, and no column was read as that; "
                "name it, like --columns u,v,time or --columns time=NAME"
            )
        if TIME in columns:
            times = np.where(missing(columns[TIME]), times, decode_times(columns[TIME], faults))
        faults.add(times == NO_TIME, lambda _: "time is missing, and --window needs it")
        return times


def record_times(millis: Ints) -> dict[str, Ints]:
    """The raw column for the timestamps of Kafka records, in which −1 stands for none."""
    return {MICROS: np.where((millis >= 0) & (millis < TIME_LIMIT // 1000), millis * 1000, NO_TIME)}


def untimed(events: EventKind) -> EventKind:
    return events.kind if isinstance(events, Timed) else events


def stamping(events: EventKind) -> EventKind:
    """The events as a sender reads them."""
    return replace(events, stamping=True) if isinstance(events, Timed) else events
