"""A clustering's cost, from the pairs that are known and a sample of the rest that did not shape it."""

import math

import numpy as np

from cutstream.operators.confidence import at_least, z_score
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.sketches.ranked import Sample
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.bounds import Bounds
from cutstream.topologies.cluster.model import (
    Clustering,
    Model,
    disagree,
    likely_cost,
    pairs_among,
    pairs_inside,
)

Z = z_score(2)


def sampled_cost(
    model: Model, clustering: Clustering, known: Sparse | None, sample: Sample, total: int
) -> tuple[Bounds, float]:
    """The cost, and the most that could disagree.

    `total` is the absolute weight of all events. Of `known` it uses the weights, not the rates.
    """
    rows, rate, noise = sample.rows[:, 1:], sample.rate, 0.0
    held = rows[:0]
    vertices = clustering.keys
    if known is not None:
        graph = known.graph
        held = np.column_stack([graph.keys[graph.tails], graph.keys[graph.heads], graph.weights])
        vertices, noise = np.union1d(vertices, graph.keys), float(known.noise.sum())
        rows, rate = (rows[:0], 1.0) if known.whole else (_others(rows, graph), rate)
    if rate == 0:
        raise UserError("--memory is too small to keep a sample of the pairs")
    (held_bad, held_good), (bad, good) = (_sort_out(model, clustering, part) for part in (held, rows))

    def estimated(held: Ints, sampled: Ints) -> tuple[float, float]:
        variance = float(np.square(sampled / rate).sum()) * (1 - rate) + noise
        return int(held.sum()) + int(sampled.sum()) / rate, variance

    (cost, variance), (agreed, agreed_variance) = estimated(held_bad, bad), estimated(held_good, good)
    whole = cost + agreed
    if model.complete:
        # The mismatches inside clusters are the pairs there, less the matches.
        cost, variance = cost + max(pairs_inside(clustering.labels) - agreed, 0), variance + agreed_variance
        whole = pairs_among(len(np.union1d(vertices, rows[:, :2])))
    if rate == 1 and not noise:
        return Bounds.exact(cost), whole
    lower = max(at_least(cost, variance, Z), 0 if noise else int(held_bad.sum()))
    if model.signs:
        # The last term allows for a sample that saw few disagreements, and so little of their variance.
        upper = cost + Z * math.sqrt(variance) + Z**2 * (1 - rate) / rate
        most = math.ceil(whole if model.complete else max(whole, upper))
        return likely_cost(lower, cost, upper, most), most
    return likely_cost(lower, cost, total - at_least(agreed, agreed_variance, Z), total), total


def _sort_out(model: Model, clustering: Clustering, rows: Ints) -> tuple[Ints, Ints]:
    """The absolute weights of the pairs that disagree, and of those that agree."""
    weights = model.weigh(rows[:, 2])
    bad = disagree(weights, clustering.together(rows[:, 0], rows[:, 1]))
    return np.abs(weights[bad]), np.abs(weights[~bad])


def _others(rows: Ints, graph: EdgeList) -> Ints:
    """The rows that are not edges of the graph."""
    tails, heads = positions(graph.keys, rows[:, 0]), positions(graph.keys, rows[:, 1])
    there = np.isin(tails * graph.vertices + heads, graph.tails * graph.vertices + graph.heads)
    return rows[~there | (tails < 0) | (heads < 0)]
