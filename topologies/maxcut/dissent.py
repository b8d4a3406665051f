"""How much of the predicted cut may be no cut at all.

Each event is counted by the sides that it came with. If a vertex came with both, it can take only one, and a
real cut loses up to its *dissent*: the weight of its events on the other. A sample in which no vertex has any
does not show that there is none, since the busiest vertices may be the ones that it missed.
"""

import math

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.topologies.maxcut.census import Census
from cutstream.topologies.maxcut.cuts import RISK, Z

_EXPECTED_EDGES = np.geomspace(1e-5, 30, 200)


def unaccounted(census: Census, total: int) -> float:
    """A limit on all the dissent. Of twice the total, it is half of what the vertices' majorities leave."""
    if not census.rate:
        return total
    terms = census.majorities / census.rate
    return max(total - at_least(float(terms.sum()), (1 - census.rate) * float(terms @ terms), Z) / 2, 0)


def unnoticed(census: Census, edge_rate: float) -> float:
    """A limit on all the dissent, if none shows in the census or in a sample of edges by weight.

    The census catches many light vertices, and the edges a few heavy ones. Most can hide in between.
    """
    if not census.rate or not edge_rate:
        return math.inf
    # A vertex shows if the edges have it on both sides, and it has at least its dissent on each.
    log_missed = math.log1p(-census.rate) + np.log1p(-np.square(np.expm1(-_EXPECTED_EDGES)))
    return float((_EXPECTED_EDGES / log_missed).min()) * math.log(RISK) / edge_rate
