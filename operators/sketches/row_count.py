"""How many rows a graph and its names take, so that a store that overflows can say what it needs."""

from typing import Self

import numpy as np

from cutstream.operators.advice import SURE_Z
from cutstream.operators.confidence import at_most
from cutstream.operators.sketches.name_rows import PIECE_BYTES
from cutstream.operators.sketches.ranked import BottomK
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, uniform

ROWS_PER_USUAL_NAME = 8
"""A name of 40 bytes, and so a UUID, fits in these. A name that was dropped counts as many."""

_SAMPLE_BYTES = 48 << 10


class RowCount:
    """A sample of the distinct edges and names, each with a chance in proportion to its rows.

    It is no part of a state: it is small, lives only in the process that saw the events, and affects nothing
    but the words of a refusal.
    """

    def __init__(self, *, edges: bool, directed: bool = False) -> None:
        self._edges, self._directed = edges, directed
        self._sample = BottomK(2, 1, _SAMPLE_BYTES)
        """Rows are (rank, rows that it takes; absolute weight)."""

    def update(self, batch: Batch) -> None:
        sample, weights = self._sample, (batch["w"], batch["op"])
        if self._edges:
            sample.add(_edges(batch["u"], batch["v"], *weights, self._directed, sample.threshold))
        for end in ("u", "v"):
            keys, names = batch[end], batch.names.get(end)
            if names is not None or keys.max(initial=0) >= FIRST_TEXT_KEY:
                lengths = np.zeros_like(keys) if names is None else names.lengths
                sample.add(_names(keys, lengths, *weights, sample.threshold))

    def merge(self, other: Self) -> None:
        self._sample.merge(other._sample)

    def at_most(self) -> float:
        sample = self._sample.read()
        sizes = sample.rows[sample.rows[:, 2] != 0, 1]
        grain = 1 / sample.rate
        return at_most(float(np.maximum(sizes, grain).sum()), grain, SURE_Z)


@kernel
def _edges(u: Ints, v: Ints, w: Ints, op: Array, directed: bool, threshold: int) -> Ints:
    rows, count = np.empty((len(u), 3), np.int64), 0
    for i in range(len(u)):
        first = u[i] if directed else min(u[i], v[i])
        rank = uniform(mix(1, first), u[i] + v[i])
        if rank < threshold:
            rows[count, 0], rows[count, 1], rows[count, 2] = rank, 1, abs(w[i]) * op[i]
            count += 1
    return rows[:count]


@kernel
def _names(keys: Ints, lengths: Ints, w: Ints, op: Array, threshold: int) -> Ints:
    rows, count = np.empty((len(keys), 3), np.int64), 0
    for i in range(len(keys)):
        coin = uniform(2, keys[i])
        pieces = (lengths[i] + PIECE_BYTES - 1) // PIECE_BYTES if lengths[i] else ROWS_PER_USUAL_NAME
        if keys[i] >= FIRST_TEXT_KEY and coin < 1.001 * threshold * pieces and coin // pieces < threshold:
            rows[count, 0], rows[count, 1], rows[count, 2] = coin // pieces, pieces, abs(w[i]) * op[i]
            count += 1
    return rows[:count]
