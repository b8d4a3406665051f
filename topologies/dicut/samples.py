"""The samples from which the snapshot is estimated, beside that of the layers.

All of them rank vertices by one shared hash, so a vertex that is in one tends to be in the others. Their
thresholds fall as the stream grows, which takes the place of the paper's parallel guesses of its length.
"""

from collections.abc import Sequence

import numpy as np

from cutstream.operators.sketches.arithmetic import multiply_wide
from cutstream.operators.sketches.edge_sample import EdgeSample
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt, uniform
from cutstream.topologies.dicut.layers import LAYER_MASK


def hash_edges(batch: Batch, settings: Settings) -> Batch:
    """Hash both ends of each edge, and toss its coin.

    An inserted event's coin is its own, so a repeated pair gets many. Under deletions the coin is the pair's.
    """
    salts = salt(settings.seed, "dicut vertex"), salt(settings.seed, "dicut coin")
    tail, head, coin = _hash(batch["u"], batch["v"], batch.ids, *salts, settings.deletes)
    return batch.with_columns(tail=tail, head=head, coin=coin)


class VertexSample(RankedSample):
    """Some vertices, with their exact degrees.

    Rows are (vertex; out, in).
    """

    key_width, value_width = 1, 2

    def select(self, batch: Batch, threshold: int) -> Ints:
        return _vertex_rows(batch["tail"], batch["head"], batch["w"], batch["op"], threshold)


class InducedSample(RankedSample):
    """All the edges among some vertices.

    Rows are (rank, higher vertex, lower vertex; weight from the higher, weight from the lower). The rank is
    the square of the higher hash, as a fraction, which makes it uniform.
    """

    key_width, value_width = 3, 2

    def select(self, batch: Batch, threshold: int) -> Ints:
        return _induced_rows(batch["tail"], batch["head"], batch["w"], batch["op"], threshold)


class ArcSample(EdgeSample):
    """Some events, chosen in proportion to their weight.

    Rows are (rank, tail, head; weight, events).
    """

    key_width, value_width = 3, 2

    def coins(self, batch: Batch) -> Ints:
        return _second_toss(batch["coin"])

    def words(self, batch: Batch, events: Ints) -> Sequence[Array]:
        return batch["tail"][events], batch["head"][events], *self.weight_words(batch, events)


@kernel
def _hash(
    u: Ints, v: Ints, ids: Ints, vertex_salt: int, coin_salt: int, deletes: bool
) -> tuple[Ints, Ints, Ints]:
    tail, head, coin = np.empty_like(u), np.empty_like(u), np.empty_like(u)
    for i in range(len(u)):
        tail[i] = uniform(vertex_salt, u[i]) & ~LAYER_MASK
        head[i] = uniform(vertex_salt, v[i]) & ~LAYER_MASK
        coin[i] = uniform(mix(coin_salt + tail[i], head[i]), 0 if deletes else ids[i])
    return tail, head, coin


@kernel
def _vertex_rows(tail: Ints, head: Ints, w: Ints, op: Array, threshold: int) -> Ints:
    rows = np.empty((2 * len(w), 3), np.int64)
    count = np.uint64(0)
    # Writing every row, and keeping only some, spares a branch that is hard to predict.
    for i in range(len(w)):
        rows[count, 0], rows[count, 1], rows[count, 2] = tail[i], w[i] * op[i], 0
        count += np.uint64(tail[i] < threshold)
        rows[count, 0], rows[count, 1], rows[count, 2] = head[i], 0, w[i] * op[i]
        count += np.uint64(head[i] < threshold)
    return rows[:count]


@kernel
def _induced_rows(tail: Ints, head: Ints, w: Ints, op: Array, threshold: int) -> Ints:
    rows = np.empty((len(w), 5), np.int64)
    count = 0
    for i in range(len(w)):
        higher = max(tail[i], head[i])
        rank = multiply_wide(higher << 2, higher << 2)[0]
        if rank < threshold:
            rows[count, 0], rows[count, 1], rows[count, 2] = rank, higher, min(tail[i], head[i])
            rows[count, 3] = w[i] * op[i] * (tail[i] == higher)
            rows[count, 4] = w[i] * op[i] * (tail[i] != higher)
            count += 1
    return rows[:count]


@kernel
def _second_toss(coins: Ints) -> Ints:
    """An edge must not be chosen for having shaped the layers."""
    again = np.empty_like(coins)
    for i in range(len(coins)):
        again[i] = uniform(coins[i], 1)
    return again
