"""The pairs that weigh too much to be left to a coin on the pair."""

import numpy as np

from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.pairs import pair_ranks, pair_rows
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each

_SPARE_BITS = 3  # A positive float's bits are in its own order, and are a rank once they lose these.
_VOTES = 3


class HeavyPairs(RankedSample):
    """Samples inserted events in proportion to their weight, to catch heavy and much repeated pairs."""

    key_width, value_width = 3, 1

    def select(self, batch: Batch, threshold: int) -> Ints:
        rows, seed = pair_rows(batch), salt(self.spec.seed, "heavy pairs")
        coins = uniform_each(seed, pair_ranks(seed, rows) ^ uniform_each(seed, batch.ids) ^ rows[:, 2])
        ranks = (coins / np.abs(rows[:, 2])).view(np.int64) >> _SPARE_BITS
        chosen = ranks < threshold
        return np.column_stack([ranks[chosen], rows[chosen]])

    def events(self) -> tuple[Ints, float]:
        """The sampled events as rows (u, v, weight), and the weight from which none is missed.

        A lighter event's chance is its weight over that grain, which is 0 if all events are held.
        """
        sample = self.read()
        if sample.threshold == HASH_RANGE:
            return sample.rows[:, 1:], 0.0
        last_rank = float(np.int64(sample.threshold << _SPARE_BITS).view(np.float64))
        return sample.rows[:, 1:], HASH_RANGE / last_rank

    def estimate(self) -> tuple[Ints, Floats]:
        """The heavy pairs, as sorted rows with unbiased weights; and those weights' variances.

        Half of the sampled events choose the pairs and the other half weigh them, since a pair that was
        chosen for its luck would be weighed by that luck too. An event too heavy to miss does both.
        """
        events, grain = self.events()
        ranks, weights = self.read().rows[:, 0], events[:, 2]
        sure = np.abs(weights) >= grain
        weighing = ~sure & (uniform_each(0, ranks.copy()) & 1 == 1)
        votes = np.where(sure, _VOTES, ~weighing)
        table = KeyedSums(2, 4)
        table.add(
            np.column_stack([events[:, :2], votes, weights * sure, np.sign(weights) * weighing, weighing])
        )
        pairs = table.sorted()[table.sorted()[:, 2] >= _VOTES]
        sums = pairs[:, 3] + np.rint(2 * grain * pairs[:, 4]).astype(np.int64)
        return np.column_stack([pairs[:, :2], sums]), (2 * grain) ** 2 * pairs[:, 5].astype(np.float64)
