"""What a multicut of the sparsifier, and a flow in it, say about the whole graph."""

from dataclasses import dataclass, replace

import numpy as np

from cutstream.operators.confidence import at_least, z_score
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.operators.solvers.multicut import minimum_multicut
from cutstream.operators.solvers.network import Network
from cutstream.pipeline.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Weighed:
    """A multicut, and its weight in the whole graph."""

    labels: Ints
    estimate: float
    upper: float

    @property
    def cautious(self) -> float:
        """The estimate and about a standard error, since the sample flatters a cut that was fitted to it."""
        return self.estimate + (self.upper - self.estimate) / 5


def weigh(network: Network, sparse: Sparse, degrees: Floats, labels: Ints) -> Weighed:
    """`degrees` is exact at the terminals, and NaN elsewhere.

    The search favours cuts that the sample makes look light, so each component's boundary gets a margin
    that allows for a choice among as many cuts as there are vertices.
    """
    cut = labels[network.tails] != labels[network.heads]
    sides, sizes = labels[np.append(network.tails[cut], network.heads[cut])], np.bincount(labels)
    weights, variances = (
        np.bincount(sides, np.tile(values[cut], 2), len(sizes)).astype(np.float64)
        for values in (sparse.weights, sparse.variances)
    )
    # A boundary's variance grows with its true weight, which is what the bound solves for.
    half = z_score(4 * network.vertices) ** 2 * variances / np.maximum(weights, 1) / 2
    uppers = weights + half + np.sqrt(half * (half + 2 * weights))
    lone = np.flatnonzero((sizes[labels] == 1) & ~np.isnan(degrees))
    corrected = network.cut(labels) + (degrees[lone] - weights[labels[lone]]).sum()
    uppers[labels[lone]] = degrees[lone]
    # Each cut edge is on two boundaries, so one boundary may be left out.
    upper = float(min(uppers.sum() / 2, uppers.sum() - uppers.max()))
    return Weighed(labels, min(max(float(corrected), 0), upper), upper)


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
