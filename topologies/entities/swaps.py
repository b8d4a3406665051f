"""Under `--one-per-source`: a lone record takes the place of a worse-held one from its source.

Moving one record at a time cannot get there, since the two are barred from sharing the entity in between.
"""

import numpy as np

from cutstream.operators.edge_list import vertex_sums
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.vertices import NO_KEY
from cutstream.topologies.entities.pair_graph import PairGraph


def holds(graph: PairGraph, labels: Ints) -> Ints:
    """Each record's summed scores with the rest of its entity."""
    inside = graph.scores * graph.together(labels)
    return vertex_sums(len(labels), graph.tails, inside) + vertex_sums(len(labels), graph.heads, inside)


def swapped(graph: PairGraph, labels: Ints, groups: Ints) -> Ints:
    """With the best swap that lowers the cost made in each entity. `groups` are those of must-links."""
    lone, sourced = np.bincount(labels)[labels] == 1, graph.sources != NO_KEY
    members = np.flatnonzero(~lone & sourced & (np.bincount(groups)[groups] == 1))
    pairs = np.flatnonzero(lone[graph.tails] != lone[graph.heads])
    if not len(members) or not len(pairs):
        return labels
    tails, heads = graph.tails[pairs], graph.heads[pairs]
    outsiders, insiders = np.where(lone[tails], tails, heads), np.where(lone[tails], heads, tails)

    distinct, source = np.unique(graph.sources, return_inverse=True)
    seats = labels[members] * len(distinct) + source[members]
    members, seats = members[np.argsort(seats)], np.sort(seats)
    wanted = labels[insiders] * len(distinct) + source[outsiders]
    found = np.searchsorted(seats, wanted).clip(max=len(seats) - 1)
    counts = (seats[found] == wanted) & (members[found] != insiders)
    pairs = pairs[counts]

    swaps, swap = np.unique(outsiders[counts] * len(labels) + members[found[counts]], return_inverse=True)
    coming, going = np.divmod(swaps, len(labels))
    gains = vertex_sums(len(swaps), swap, graph.scores[pairs]) - holds(graph, labels)[going]
    gains[swap[graph.barred[pairs]]] = 0
    chosen = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]
    for one_each in (labels[going], coming):
        chosen = chosen[np.sort(np.unique(one_each[chosen], return_index=True)[1])]
    labels = labels.copy()
    labels[coming[chosen]], labels[going[chosen]] = labels[going[chosen]], labels[coming[chosen]]
    return labels
