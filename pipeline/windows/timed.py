"""Any kind of event, with its time."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.arrays import Ints
from pipeline.errors import UserError
from pipeline.events.batch import Batch
from pipeline.events.binding import IGNORED, ColumnSpec, Preview, simplified
from pipeline.events.columns import Column, missing
from pipeline.events.edge_columns import are_times
from pipeline.events.kind import Decoded, EventKind, Faults
from pipeline.events.times import NO_TIME, TIME_LIMIT, decode_times
from pipeline.events.vectors import VECTOR_FIELD
from pipeline.windows.clock import abridge
from pipeline.windows.spec import Windows

TIME = "time"
MICROS = "time_us"
"""A raw column of times whose unit needs no guessing. It stands in where `time` is missing."""

_TITLES = (TIME, "timestamp", "ts", "datetime", "eventtime", "createdat", "date")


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
        if VECTOR_FIELD not in self.kind.fields:
            bound = self.kind.bind(preview, spec)
            if TIME not in spec.mapped and not spec.listed:
                _refuse_split_time(preview)
                if (column := _titled(preview)) is not None and column not in bound.values():
                    bound[TIME] = column
            return bound
        # A point takes every column of numbers for a coordinate, so it must not see this one.
        column = _beside_a_point(preview, spec)
        listed = [name for name in spec.listed if name != TIME]
        spec = ColumnSpec(listed, {name: title for name, title in spec.mapped.items() if name != TIME})
        rest = [i for i in range(preview.width) if i != column]
        header = preview.header and [preview.header[i] for i in rest]
        others = Preview(header, [[row[i] for i in rest] for row in preview.rows], len(rest))
        bound = {name: rest[i] for name, i in self.kind.bind(others, spec).items()}
        return bound if column is None else bound | {TIME: column}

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


def untimed(events: EventKind) -> EventKind:
    return events.kind if isinstance(events, Timed) else events


def stamping(events: EventKind) -> EventKind:
    """The events as a sender reads them."""
    return replace(events, stamping=True) if isinstance(events, Timed) else events


def _titled(preview: Preview) -> int | None:
    titles = [simplified(title) for title in preview.header or ()]
    return next((titles.index(title) for title in _TITLES if title in titles), None)


def _refuse_split_time(preview: Preview) -> None:
    """Either half alone would put events in the wrong windows, or in none."""
    titles = [simplified(title) for title in preview.header or ()]
    if "date" in titles and TIME in titles:
        sample = preview.sample(titles.index(TIME))
        if sample and all(":" in text[:3] for text in sample):
            raise UserError("the date and the time of day are in two columns; join them, or say time=NAME")


def _beside_a_point(preview: Preview, spec: ColumnSpec) -> int | None:
    if TIME in spec.mapped:
        return None if spec.mapped[TIME] == IGNORED else preview.find(spec.mapped[TIME])
    if preview.header is not None:
        return _titled(preview)
    if spec.listed:
        return spec.listed.index(TIME) if TIME in spec.listed[: preview.width] else None
    return next((i for i in range(preview.width) if are_times(preview.sample(i))), None)
