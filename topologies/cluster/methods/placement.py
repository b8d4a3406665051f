"""One round of `k-clusters`: the best clustering found from a sample of vertices and their matches."""

import numpy as np

from cutstream.operators.edge_list import Adjacency, EdgeList
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.cluster.methods.candidates import Candidates
from cutstream.topologies.cluster.model import Model, pairs_inside
from cutstream.topologies.cluster.sketches.stars import Stars

_SWEEPS = 3


def best_placement(model: Model, graph: EdgeList, stars: Stars) -> Ints:
    """Labels below `model.cap` for the vertices of `graph`, judged on the pairs that touch the sample."""
    clusters = min(model.cap or graph.vertices, graph.vertices)
    work = _SWEEPS * (2 * len(stars.read().rows) + graph.vertices * clusters)
    candidates = Candidates(model, graph, stars, scoring_work=work)
    edges, sampled = candidates.edges, np.zeros(graph.vertices, np.bool_)
    sampled[candidates.sample] = True
    lists = Adjacency.of(graph.vertices, edges.tails, edges.heads, edges.weights)

    def settled(labels: Ints) -> Ints:
        _settle(lists.starts, lists.neighbours, sampled, labels, clusters)
        return labels

    def cost(labels: Ints) -> int:
        """Less the number of matches, which is the same for all."""
        together = np.count_nonzero(labels[edges.tails] == labels[edges.heads])
        return pairs_inside(labels) - pairs_inside(labels[~sampled]) - 2 * int(together)

    return min(map(settled, candidates), key=cost)


@kernel
def _settle(starts: Ints, neighbours: Array, sampled: Bools, labels: Ints, clusters: int) -> None:
    """Move one vertex at a time to the cluster where its matches most outnumber its mismatches.

    Placed all at once, the vertices that match nothing in the sample would crowd into one cluster.
    """
    sizes, voters, matched = np.zeros(clusters), np.zeros(clusters), np.zeros(clusters)
    for vertex in range(len(labels)):
        sizes[labels[vertex]] += 1
        voters[labels[vertex]] += sampled[vertex]
    for _ in range(_SWEEPS):
        for vertex in range(len(labels)):
            best, most = labels[vertex], -np.inf
            sizes[best] -= 1
            voters[best] -= sampled[vertex]
            for other in neighbours[starts[vertex] : starts[vertex + 1]]:
                matched[labels[other]] += 1
            for cluster in range(clusters):
                # Only a sampled vertex's matches are all known. Any other's are scaled up from the sample.
                scale = 1.0 if sampled[vertex] else sizes[cluster] / max(voters[cluster], 1.0)
                gain = 2 * matched[cluster] * scale - sizes[cluster]
                if gain > most or (gain == most and cluster == labels[vertex]):
                    best, most = cluster, gain
                matched[cluster] = 0
            labels[vertex] = best
            sizes[best] += 1
            voters[best] += sampled[vertex]
