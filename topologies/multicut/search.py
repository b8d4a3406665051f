"""Lightening a multicut by local search."""

import numpy as np

from cutstream.operators.solvers.clustering import Attraction, best_clustering
from cutstream.operators.solvers.network import Network
from cutstream.pipeline.base.arrays import Floats, Ints

_EFFORT = 0.2


def lighten(network: Network, labels: Ints, salt: int) -> Ints:
    """The components of a multicut that is no heavier.

    It is correlation clustering, in which a pair repels by more than it costs to cut off one of its ends.
    """
    weights = np.append(network.capacities, -2 * network.isolation).astype(np.float64)
    tails, heads = np.append(network.tails, network.sources), np.append(network.heads, network.sinks)
    real = weights != 0
    problem = Attraction(tails[real], heads[real], weights[real], np.ones(network.vertices))
    found = network.components(best_clustering(problem, salt, labels, _EFFORT))
    return found if network.separates(found) and network.cut(found) < network.cut(labels) else labels


def isolate(network: Network, degrees: Floats) -> tuple[Ints, float]:
    """Cut off one end of each pair: the lighter, or the lighter for each pair that it serves.

    Returns the components, and those ends' total degree.
    """
    sources, sinks = network.sources, network.sinks
    served = np.maximum(np.bincount(np.append(sources, sinks), minlength=network.vertices), 1)
    choices = [
        np.where(price[sources] <= price[sinks], sources, sinks) for price in (degrees / served, degrees)
    ]
    lone = min(map(np.unique, choices), key=lambda ends: degrees[ends].sum())
    labels = np.zeros(network.vertices, np.int64)
    labels[lone] = 1 + np.arange(len(lone))
    return network.components(labels), float(degrees[lone].sum())
