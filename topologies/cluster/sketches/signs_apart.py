"""Theorem 9's state: a sparsifier of the positive rows, and every negative row.

Sampling the negative edges would add an error in proportion to their weight, which can swamp the optimum.
"""

from dataclasses import dataclass, replace

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.batch import Batch


def positive_rows(batch: Batch, _: Settings) -> Batch:
    """Keep the rows of positive weight."""
    return batch.take(batch["w"] > 0)


def negative_rows(batch: Batch, _: Settings) -> Batch:
    """Keep the rows of negative weight."""
    return batch.take(batch["w"] < 0)


@dataclass(frozen=True)
class Rejoined:
    known: Sparse
    """The pairs whose positive rows were sampled, with the sum of all their rows; or the whole graph."""
    against: Ints
    """The sum of each such pair's negative rows."""
    others: EdgeList
    """The other pairs with negative rows, on the same vertices. They may have unsampled positive rows."""


def rejoin(positive: Sparse, negative: EdgeList) -> Rejoined:
    keys = np.union1d(positive.graph.keys, negative.keys)

    def spell(wanted: Ints) -> list[str]:
        first = positions(positive.graph.keys, wanted) >= 0
        ours, theirs = iter(positive.graph.spell(wanted[first])), iter(negative.spell(wanted[~first]))
        return [next(ours if is_first else theirs) for is_first in first.tolist()]

    def moved(graph: EdgeList) -> EdgeList:
        places = np.searchsorted(keys, graph.keys)
        return EdgeList(keys, places[graph.tails], places[graph.heads], graph.weights, spell)

    plus, minus = moved(positive.graph), moved(negative)
    ours, theirs = (graph.tails * len(keys) + graph.heads for graph in (plus, minus))
    _, in_plus, in_minus = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
    against = np.zeros_like(plus.weights)
    against[in_plus] = minus.weights[in_minus]
    summed = replace(plus, weights=plus.weights + against)
    others = minus.take(np.delete(np.arange(len(minus.weights)), in_minus))
    if not positive.whole:
        return Rejoined(replace(positive, graph=summed), against, others)
    whole = replace(
        summed,
        tails=np.append(summed.tails, others.tails),
        heads=np.append(summed.heads, others.heads),
        weights=np.append(summed.weights, others.weights),
    )
    return Rejoined(Sparse.exact(whole), against[:0], others.take(against[:0]))


def known_pairs(positive: Sparse | None, negative: EdgeList | None) -> Sparse | None:
    """For scoring, which can do without them if either part has overflowed."""
    return None if positive is None or negative is None else rejoin(positive, negative).known
