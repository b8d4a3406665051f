"""An upper bound from the dual of the linear relaxation. It is tight where a graph flows nearly one way."""

import numpy as np

from cutstream.operators.edge_list import vertex_sums
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.core.solving import stretches
from cutstream.pipeline.kernels.compiling import kernel

_SWEEPS = 60


def linear_bound(vertices: int, tails: Ints, heads: Ints, weights: Ints) -> int:
    """No cut weighs more.

    A cut edge needs its tail on side 1 and its head on side 0. Split each weight between those two wishes,
    in any way; then no cut beats giving every vertex the side that its own wishes favour. The bound is
    added up in integers, so rounding can loosen it but not break it.
    """
    shift = max(0, 52 - int(weights.sum()).bit_length())
    scaled = weights << shift
    to_tail = scaled / 2
    leanings = vertex_sums(vertices, tails, to_tail) - vertex_sums(vertices, heads, to_tail)
    for stretch in stretches(_SWEEPS, 3 * len(weights)):
        _balance(tails, heads, scaled, to_tail, leanings, stretch.stop - stretch.start)
    parts = np.rint(to_tail).astype(np.int64).clip(0, scaled)
    for_one, for_zero = vertex_sums(vertices, tails, parts), vertex_sums(vertices, heads, scaled - parts)
    return int(np.maximum(for_one, for_zero).sum()) >> shift


@kernel
def _balance(tails: Ints, heads: Ints, weights: Ints, to_tail: Floats, leanings: Floats, sweeps: int) -> None:
    """Set each edge's part for its tail, by coordinate descent on the sum of the squared leanings."""
    for _ in range(sweeps):
        for edge in range(len(weights)):
            tail, head = tails[edge], heads[edge]
            part = min(max(to_tail[edge] - 0.8 * (leanings[tail] + leanings[head]), 0.0), weights[edge])
            leanings[tail] += part - to_tail[edge]
            leanings[head] += part - to_tail[edge]
            to_tail[edge] = part
