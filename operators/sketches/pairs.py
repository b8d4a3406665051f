"""Undirected edges as rows (lower key, higher key, net weight), and a uniform sample of them."""

from collections.abc import Sequence

import numpy as np

from cutstream.operators.key_index import KeyIndex
from cutstream.operators.sketches.edge_sample import EdgeSample
from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt, uniform


def pair_rows(batch: Batch) -> Ints:
    u, v = batch["u"], batch["v"]
    return np.stack([np.minimum(u, v), np.maximum(u, v), net_weights(batch)], axis=1)


def number_ends(rows: Ints) -> tuple[Ints, Ints, Ints]:
    """The sorted keys of the rows' vertices, and each row's two ends as indices into them."""
    tails, heads = np.ascontiguousarray(rows[:, :2].T)
    distinct = KeyedSums(1, 0)
    for ends in (tails, heads):
        distinct.add(ends.reshape(-1, 1))
    keys = np.sort(distinct.rows[:, 0])
    index = KeyIndex(keys)
    return keys, index(tails), index(heads)


def positions(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted key is among the sorted `keys`, or −1."""
    at = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[at] == wanted, at, -1)


@kernel
def pair_ranks(salt: int, rows: Ints) -> Ints:
    ranks = np.empty(len(rows), np.int64)
    for row in range(len(rows)):
        ranks[row] = uniform(mix(salt, rows[row, 0]), rows[row, 1])
    return ranks


class PairSample(EdgeSample):
    """A uniform sample of the distinct pairs, each with its summed weight.

    The coin is tossed on the pair, not on the event, because only a pair's whole sum tells its sign.
    """

    key_width, value_width = 3, 1

    @property
    def by_weight(self) -> bool:
        return False

    def coins(self, batch: Batch) -> Ints:
        return pair_ranks(salt(self.spec.seed, "pair sample"), pair_rows(batch))

    def words(self, batch: Batch, events: Ints) -> Sequence[Array]:
        u, v = batch["u"][events], batch["v"][events]
        return np.minimum(u, v), np.maximum(u, v), batch["w"][events] * batch["op"][events]
