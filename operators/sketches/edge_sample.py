"""The one sampler of edges: by weight, or by pair."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from cutstream.operators.advice import SURE_Z
from cutstream.operators.confidence import at_most
from cutstream.operators.sketches.ranked import RankedSample, Sample
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, uniform


class EdgeSample(RankedSample):
    """Some edges. A subclass says how each is tossed for, and what its row holds after the rank.

    By weight, each event has its own coin, and one of weight w is here with probability min(1, |w| · rate).
    Otherwise the coin is the pair's, and the pair is here with probability `rate`, with all of its events.
    """

    @property
    def by_weight(self) -> bool:
        """Under deletions a pair's weight is not known when its coin is tossed."""
        return not self.spec.deletes

    @abstractmethod
    def coins(self, batch: Batch) -> Ints:
        """A hash in [0, HASH_RANGE) for each event: of its pair, and if `by_weight` of its id too."""

    @abstractmethod
    def words(self, batch: Batch, events: Ints) -> Sequence[Array]:
        """The columns of these events' rows, after the rank."""

    def select(self, batch: Batch, threshold: int) -> Ints:
        return self.select_events(batch, threshold)[0]

    def select_events(self, batch: Batch, threshold: int) -> tuple[Ints, Ints]:
        """The rows, and the index in the batch of each one's event."""
        ranks, events = _draw(self.coins(batch), batch["w"], threshold, self.by_weight)
        return np.stack([ranks, *self.words(batch, events)], axis=1, dtype=np.int64), events

    def weight_words(self, batch: Batch, events: Ints) -> Sequence[Array]:
        """The two values that `chances` reads: absolute weight, and events, which count only by weight."""
        return np.abs(batch["w"][events]) * batch["op"][events], np.full(len(events), self.by_weight)


def chances(sample: Sample, *, by_weight: bool) -> Floats:
    """Each row's chance of being there, for rows that end in `weight_words`."""
    weights, events = sample.rows[:, -2:].T
    return np.minimum(1, weights / events * sample.rate) if by_weight else np.full(len(events), sample.rate)


def most_edges(sketch: EdgeSample) -> float:
    """A limit on the distinct edges, for advice on memory. By weight it counts every repeat."""
    sample = sketch.read()
    if not sketch.by_weight or not len(sample.rows):
        return sample.most_rows()
    counts = 1 / chances(sample, by_weight=True)
    return at_most(float(counts.sum()), float(counts.max()), SURE_Z)


@kernel
def pair_coins(u: Ints, v: Ints, ids: Ints, salt: int, by_event: bool, directed: bool) -> Ints:
    """For `EdgeSample.coins`."""
    coins = np.empty_like(u)
    for i in range(len(u)):
        first = u[i] if directed else min(u[i], v[i])
        coins[i] = uniform(mix(mix(salt, first), u[i] + v[i] - first), ids[i] * by_event)
    return coins


@kernel
def _draw(coins: Ints, w: Ints, threshold: int, by_weight: bool) -> tuple[Ints, Ints]:
    ranks, events, count = np.empty_like(coins), np.empty_like(coins), 0
    for i in range(len(coins)):
        rank = coins[i]
        if by_weight:
            if rank > 1.001 * threshold * abs(w[i]):  # Most events are turned away without a division.
                continue
            rank //= abs(w[i])
        if rank < threshold:
            ranks[count], events[count] = rank, i
            count += 1
    return ranks[:count], events[:count]
