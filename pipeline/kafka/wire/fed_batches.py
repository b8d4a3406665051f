"""The batches in a job's input topic. Any program may have written them, so nothing in them is trusted."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events import joining
from cutstream.pipeline.events.kind import EventKind, Reject, Timeline
from cutstream.pipeline.formats.batch import decode_batch
from cutstream.pipeline.kafka.wire.routed_batch import MAX_POSITION, RoutedBatch

_MAX_NAME = 1000
"""Every snapshot keeps a feed's name."""


def read_fed(data: bytes, events: EventKind) -> tuple[RoutedBatch, Sequence[Reject]]:
    """A batch whose bad rows count as rejected, and those rows. Raises UserError if it is of no use."""
    try:
        decoded, label = decode_batch(data, events)
    except (KeyError, TypeError, ValueError) as error:
        raise UserError(f"the batch's columns are not those of the job's events ({error})") from error
    batch = replace(RoutedBatch.labelled(decoded, label), lost=False)
    name, start, end = batch.span
    if not (0 <= start <= end <= MAX_POSITION and len(name) <= _MAX_NAME):
        raise UserError(f"the batch's span needs a name of up to {_MAX_NAME:,} letters, and rows from 0 up")
    ids = np.sort(np.concatenate([batch.batch.ids, batch.skipped, batch.rejected]), kind="stable")
    if len(ids) and not start <= ids[0] <= ids[-1] < end:
        raise UserError(
            f"the batch has ids {ids[0]:,} to {ids[-1]:,}, outside its span of {start:,} to {end - 1:,}"
        )
    if (ids[1:] == ids[:-1]).any():
        raise UserError("two rows of the batch have the same id")
    return batch, decoded.rejects


def joined(batches: Iterable[RoutedBatch], partitions: int) -> Iterator[RoutedBatch]:
    """Join consecutive messages of a feed, until they would fill a message for each partition."""
    run: list[RoutedBatch] = []
    room = 0
    for batch in batches:
        size = joining.size_of(batch.batch)
        if run and (size > room or not _continues(run[-1], batch)):
            yield _join(run)
            run = []
        room = (room if run else partitions * joining.FULL_BYTES) - size
        run.append(batch)
    if run:
        yield _join(run)


def _continues(first: RoutedBatch, second: RoutedBatch) -> bool:
    fed = first.carrier is not None and second.carrier is not None
    return fed and (first.span.name, first.span.end) == (second.span.name, second.span.start)


def _join(run: list[RoutedBatch]) -> RoutedBatch:
    first, last = run[0], run[-1]
    if first is last:
        return first
    assert first.carrier and last.carrier
    timelines = [part.timeline for part in run if part.timeline]
    return RoutedBatch(
        first.span._replace(end=last.span.end),
        joining.joined([part.batch for part in run]),
        np.concatenate([part.skipped for part in run]),
        np.concatenate([part.rejected for part in run]),
        first.carrier._replace(end=last.carrier.end),
        timeline=Timeline(*map(np.concatenate, zip(*timelines, strict=True))) if timelines else None,
    )
