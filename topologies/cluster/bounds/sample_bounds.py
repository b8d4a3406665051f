"""A clustering's cost, from the pairs that are held and a sample of the rest that did not shape it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutstream.operators.confidence import at_least, at_most, z_score
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.sketches.ranked import Sample
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.bounds import Bounds
from cutstream.topologies.cluster.model import Model, likely_cost, pairs_among, pairs_inside

Z = z_score(2)


@dataclass(frozen=True)
class _Pairs:
    tails: Ints
    heads: Ints
    """Positions among the labelled vertices, or −1 for a vertex that is alone."""
    signs: Ints
    sizes: Array
    """What each counts in the direction of its sign. An estimate may be negative."""

    def together(self, labels: Ints) -> Bools:
        labels = np.append(labels, -1)
        return (labels[self.tails] == labels[self.heads]) & (self.tails >= 0)

    def disagree(self, labels: Ints) -> Bools:
        return self.together(labels) != (self.signs > 0)


class CostSample:
    """What a state knows of the cost of any labels for the sorted `keys`.

    A held pair counts with its weight, in the direction of its guess. That is linear, and so unbiased even
    where the weight is an estimate. The sample supplies the pairs that are not held, and what is missing
    where a guess has the wrong sign.
    """

    def __init__(self, model: Model, keys: Ints, held: Sparse | None, sample: Sample, weight: int) -> None:
        """`weight` is the absolute weight of all events."""
        self._model, self._rate, none = model, sample.rate, np.empty(0, np.int64)
        rows, vertices = sample.rows[:, 1:], keys
        self._held, self._wrong_way = _Pairs(none, none, none, none), none
        self._noise: Floats = np.empty(0)
        if held is not None:
            held = held.take(model.weigh(held.guesses) != 0)
            graph, signs = held.graph, np.sign(held.guesses)
            places, vertices = positions(keys, graph.keys), np.union1d(keys, graph.keys)
            sizes = np.ones_like(signs) if model.signs else signs * graph.weights
            self._held, self._noise = (
                _Pairs(places[graph.tails], places[graph.heads], signs, sizes),
                held.noise,
            )
            if held.whole:
                rows, self._rate = rows[:0], 1.0
            elif len(rows):
                edges = _edges_of(held, rows)
                against = -signs[edges[edges >= 0]] * rows[edges >= 0, 2]
                rows, self._wrong_way = rows[edges < 0], against[against > 0]
        if model.complete:
            vertices = np.union1d(vertices, rows[:, :2])
        rows = rows[model.weigh(rows[:, 2]) != 0]
        weights = model.weigh(rows[:, 2])
        tails, heads = positions(keys, rows[:, :2].T)
        self._sampled = _Pairs(tails, heads, np.sign(weights), np.abs(weights))
        self.exact = self._rate == 1 and not self._noise.any()
        self.total: float = weight
        """The most that could disagree."""
        if model.complete:
            self.total = pairs_among(len(vertices))
        elif self.exact:
            self.total = int(self._held.sizes.sum()) + int(self._sampled.sizes.sum())
        elif model.signs:
            self.total = len(self._held.sizes) + math.ceil(len(rows) / self._rate)

    def cheapest(self, candidates: Sequence[Ints]) -> int:
        """Which of some clusterings seems to cost least, and the first of equals."""
        sizes = self._sampled.sizes
        if not self.exact and len(sizes):  # A few heavy pairs that were sampled by luck must not decide.
            sizes = sizes.clip(max=np.sort(sizes)[-math.isqrt(len(sizes))])

        def gain(labels: Ints) -> float:
            inside = float((self._held.signs * self._held.sizes)[self._held.together(labels)].sum())
            inside += float((self._sampled.signs * sizes)[self._sampled.together(labels)].sum()) / self._rate
            return 2 * inside - pairs_inside(labels) if self._model.complete else inside

        return int(np.argmax([gain(labels) for labels in candidates]))

    def cost(self, labels: Ints, candidates: int = 1) -> Bounds:
        """`candidates` is the number of clusterings among which this sample chose this one."""
        held_bad, bad = self._held.disagree(labels), self._sampled.disagree(labels)
        (cost, variance), (agreed, agreed_variance) = self._sum(held_bad, bad), self._sum(~held_bad, ~bad)
        sure, z = int(self._held.sizes[held_bad & (self._noise == 0)].sum()), z_score(2 * candidates)
        grain = (1 - self._rate) / self._rate
        if self._model.complete:
            # The mismatches inside clusters are the pairs there, less the matches.
            cost, variance = cost + max(pairs_inside(labels) - agreed, 0), variance + agreed_variance
            upper = (
                cost + z * math.sqrt(variance) + z**2 * grain
            )  # A sample with few pairs hides its variance.
        elif self._model.signs:
            upper = sure + at_most(cost - sure, grain, z)
        else:
            upper = self.total - at_least(agreed, agreed_variance, z)
        if self.exact:
            return Bounds.exact(cost)
        most = max(self.total, upper) if self._model.signs and not self._model.complete else self.total
        return likely_cost(max(at_least(cost, variance, z), sure), cost, upper, most)

    def _sum(self, held: Bools, sampled: Bools) -> tuple[float, float]:
        """The absolute weight of some pairs, and its variance."""
        terms, known = np.append(self._sampled.sizes[sampled], self._wrong_way), self._held.sizes[held]
        variance = float(np.square(terms / self._rate).sum()) * (1 - self._rate) + self._noise[held].sum()
        return int(known.sum()) + (
            int(terms.sum()) if self._rate == 1 else terms.sum() / self._rate
        ), variance


def _edges_of(held: Sparse, rows: Ints) -> Ints:
    """Which held edge each row is, or −1."""
    graph = held.graph
    tails, heads = positions(graph.keys, rows[:, :2].T)
    codes = graph.tails * graph.vertices + graph.heads
    order = np.argsort(codes, kind="stable")
    found = np.append(order, -1)[positions(codes[order], tails * graph.vertices + heads)]
    return np.where((tails >= 0) & (heads >= 0), found, -1)
