"""The pairs that weigh too much to be left to a coin on the pair."""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.pairs import pair_ranks, pair_rows
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each

_SPARE_BITS = 3  # A positive float's bits are in its own order, and are a rank once they lose these.
_VOTES = 3
_CLEAR = 2.5  # standard errors


@dataclass(frozen=True)
class Estimates:
    pairs: Ints
    """Sorted rows of two keys."""
    weights: Ints
    """Unbiased, so that one may have the wrong sign."""
    variances: Floats
    guesses: Ints
    """Other estimates, whose errors are independent of those in `weights`."""
    grain: float
    """What one event that was sampled by chance adds to a weight."""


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

    def estimate(self) -> Estimates:
        """The heavy pairs.

        Half of the sampled events choose the pairs and guess their weights, and the other half weigh them,
        since a pair that was chosen for its luck would be weighed by that luck too. An event too heavy to
        miss does both. A pair whose sign is in doubt is not chosen.
        """
        events, grain = self.events()
        ranks, weights = self.read().rows[:, 0], events[:, 2]
        sure = np.abs(weights) >= grain
        weighing = ~sure & (uniform_each(0, ranks.copy()) & 1 == 1)
        choosing, signs = ~sure & ~weighing, np.sign(weights)
        table = KeyedSums(2, 6)
        terms = [sure, weights * sure, choosing, signs * choosing, weighing, signs * weighing]
        table.add(np.column_stack([events[:, :2], *terms]))
        rows = table.sorted()
        sures, sure_sum, votes, net_votes, draws, net_draws = rows[:, 2:].T
        guesses, sums = (
            sure_sum + np.rint(2 * grain * net).astype(np.int64) for net in (net_votes, net_draws)
        )
        unanimous = (np.abs(net_votes) == votes) & (np.sign(sure_sum) * net_votes >= 0)
        clear = unanimous | (np.abs(guesses) >= _CLEAR * 2 * grain * np.sqrt(votes))
        chosen = ((sures > 0) | (votes >= _VOTES)) & clear & (guesses != 0)
        variances = (2 * grain) ** 2 * draws[chosen].astype(np.float64)
        return Estimates(rows[chosen, :2], sums[chosen], variances, guesses[chosen], 2 * grain)
