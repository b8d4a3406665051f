"""A sample of vertices, each with all of its edges."""

import numpy as np

from cutstream.operators.sketches.pairs import pair_rows
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import salt, uniform_each


class Stars(RankedSample):
    """Every edge of the vertices whose hashes are lowest."""

    key_width, value_width = 3, 1

    def ranks(self, keys: Ints) -> Ints:
        return uniform_each(salt(self.spec.seed, "stars"), keys)

    def select(self, batch: Batch, threshold: int) -> Ints:
        ranks = np.minimum(self.ranks(batch["u"]), self.ranks(batch["v"]))
        chosen = ranks < threshold
        return np.column_stack([ranks[chosen], pair_rows(batch)[chosen]])
