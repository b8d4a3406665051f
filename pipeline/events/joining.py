"""Small batches into large ones, since each batch costs a sketch about as much as a thousand events."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.events.vertices import names_of

FULL_BYTES = 1 << 20
"""A batch of this size gains nothing by being joined to another."""


def size_of(batch: Batch) -> int:
    """Roughly its bytes in memory."""
    return (
        sum(column.nbytes for column in batch.columns.values())
        + sum(int(text.lengths.sum()) for text in batch.names.values())
        + sum(int(vectors.lengths.sum()) * vectors.values.itemsize for vectors in batch.vectors.values())
    )


def joined(batches: Sequence[Batch]) -> Batch:
    """The events of one or more batches of one kind, in order."""
    first = batches[0]
    if len(batches) == 1:
        return first
    named = dict.fromkeys(column for batch in batches for column in batch.names)
    return Batch(
        {column: np.concatenate([batch[column] for batch in batches]) for column in first.columns},
        {column: _names(batches, column) for column in named},
        {column: Vectors.joined([batch.vectors[column] for batch in batches]) for column in first.vectors},
    )


def filled(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same events in order, in batches that are full but for the last."""
    waiting, size = [], 0
    for batch in batches:
        waiting.append(batch)
        if (size := size + size_of(batch)) >= FULL_BYTES:
            yield joined(waiting)
            waiting, size = [], 0
    if waiting:
        yield joined(waiting)


def _names(batches: Sequence[Batch], column: str) -> Text:
    texts = [names_of(batch[column], batch.names.get(column)) for batch in batches]
    data, lengths = [text.pack() for text in texts], [text.lengths for text in texts]
    return Text.packed(np.concatenate(data), np.concatenate(lengths))
