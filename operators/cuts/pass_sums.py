"""What a pass of method `restream` adds up for a cut. Each sum is linear in the events' net weights."""

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.spins import best_spins
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights
from cutstream.pipeline.kernels.compiling import kernel

GROUPS = 16
HUBS = 8
"""So many groups are one heavy vertex each. The others are four on either side."""


def add_pulls(positions: Array, field: int, pulls: Ints, batch: Batch) -> None:
    """The cut's slope in each position. `field` is the position of side 1 if the cut is directed, or 0."""
    _pulls(pulls, batch["iu"], batch["iv"], net_weights(batch), positions, field)


def add_leanings(prices: Array, whole: int, leanings: Ints, batch: Batch) -> None:
    """Split each arc into `whole` parts by its ends' prices, and add its tail's less its head's.

    A cut arc needs its tail on side 1 and its head on side 0. However its weight is split between those two
    wishes, no cut beats giving every vertex the side that its own parts favour.
    """
    _leanings(leanings, batch["iu"], batch["iv"], net_weights(batch), prices, whole)


def add_between(groups: Array, between: Ints, batch: Batch) -> None:
    """The weight from each group to each other, which weighs every cut that keeps the groups whole."""
    _between(between, batch["iu"], batch["iv"], net_weights(batch), groups)


def cut_weight(between: Ints, sides: Bools, *, directed: bool) -> int:
    forth, back = int(between[sides][:, ~sides].sum()), int(between[~sides][:, sides].sum())
    return forth if directed else forth + back


def best_sides(between: Ints, *, directed: bool) -> Bools:
    """The groups' best sides."""
    tails, heads = np.nonzero(between * (1 - np.eye(GROUPS, dtype=np.int64)))
    graph = Adjacency.of(GROUPS, tails.copy(), heads.copy(), between[tails, heads])
    return best_spins(graph, (between.sum(axis=1) - between.sum(axis=0)) * directed) > 0


@kernel
def _pulls(pulls: Ints, tails: Ints, heads: Ints, w: Ints, positions: Array, field: int) -> None:
    for i in range(len(w)):
        tail, head = np.uint64(tails[i]), np.uint64(heads[i])
        pulls[tail] += w[i] * (field - positions[head])
        pulls[head] -= w[i] * (field + positions[tail])


@kernel
def _leanings(leanings: Ints, tails: Ints, heads: Ints, w: Ints, prices: Array, whole: int) -> None:
    for i in range(len(w)):
        tail, head = np.uint64(tails[i]), np.uint64(heads[i])
        to_tail = min(max(whole // 2 - prices[tail] - prices[head], 0), whole)
        leanings[tail] += w[i] * to_tail
        leanings[head] -= w[i] * (whole - to_tail)


@kernel
def _between(between: Ints, tails: Ints, heads: Ints, w: Ints, groups: Array) -> None:
    for i in range(len(w)):
        between[groups[np.uint64(tails[i])], groups[np.uint64(heads[i])]] += w[i]
