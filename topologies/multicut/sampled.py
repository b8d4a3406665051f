"""What a multicut of the sparsifier, and a flow in it, say about the whole graph."""

from dataclasses import replace

import numpy as np

from cutstream.operators.confidence import at_least, z_score
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.operators.solvers.multicut import minimum_multicut
from cutstream.operators.solvers.network import Network
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.topologies.multicut.unseen import Scale


def weigh(network: Network, sparse: Sparse, scale: Scale, degrees: Floats, labels: Ints) -> Bounds:
    """A multicut's weight in the whole graph. `degrees` is exact at the terminals, and NaN elsewhere."""
    sizes = np.bincount(labels)
    lone = (sizes[labels] == 1) & ~np.isnan(degrees)
    counted = np.ones(len(sizes), np.bool_)
    counted[labels[lone]] = False
    rest = scale(labels, counted) if counted.sum() > 1 else Bounds.exact(0)
    twice = lone[network.tails] & lone[network.heads]
    at_lone = degrees[lone].sum() - sparse.graph.weights[twice & (sparse.noise == 0)].sum()
    return Bounds(0, at_lone + rest.estimate, at_lone + rest.upper, CONFIDENCE)


def cautious(weight: Bounds) -> float:
    """The estimate and about a standard error, so that a doubtful cut does not displace a sure one."""
    return weight.estimate + (weight.upper - weight.estimate) / 5


def evened(network: Network, sparse: Sparse, degrees: Floats, total: int) -> Network:
    """A second guess at the graph, for a heavy tail, which makes the sparsifier's weights erratic.

    The edges that a sampled one stands for all have the same weight, and a terminal's add up to its degree.
    """
    others = 1 / sparse.rates - 1
    capacities = sparse.graph.weights + others * max(total - sparse.graph.weights.sum(), 0) / (
        others.sum() or 1
    )
    seen = np.bincount(np.append(network.tails, network.heads), np.tile(capacities, 2), network.vertices)
    factors = degrees / np.maximum(seen, 1)
    stretch = np.nan_to_num(np.fmax(factors[network.tails], factors[network.heads]), nan=1)
    return replace(network, capacities=capacities * stretch)


def lower_bound(network: Network, sparse: Sparse, flow: float, labels: Ints, salt: int) -> float:
    """The best multicut's weight in the sparsifier is unbiased, and at least `flow`.

    Where a narrow cut is held whole, a flow in the sampled edges at their own weights says more.
    """
    lump = float((sparse.weights * (1 - sparse.rates)).max(initial=0))
    variance = min(lump * flow + sparse.noise.sum(), sparse.variances.sum())
    likely = at_least(flow, float(variance), z_score(2))
    known = sparse.noise == 0
    part = replace(
        network,
        tails=network.tails[known],
        heads=network.heads[known],
        capacities=sparse.graph.weights[known],
    )
    return likely if part.cut(labels) <= likely else max(likely, minimum_multicut(part, salt).flow)
