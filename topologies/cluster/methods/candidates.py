"""Candidate clusterings from a sample of vertices with all of their edges, after Giotis and Guruswami.

Partition the sample, and put every other vertex with the part that it agrees with most. They try every
partition. Here a work limit picks how many seeds are partitioned in every way; the seeds place the rest of
the sample, and the sample places the graph. One more candidate comes from local search on the sample.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.solvers.clustering import best_clustering
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.core.solving import in_time
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.cluster.model import Model
from cutstream.topologies.cluster.sketches.stars import Stars

_WORK = 4e8  # array elements touched
_CANDIDATES = (16, 1024)
_VOTING_CLUSTERS = 32


class Candidates:
    """Clusterings of the vertices of `graph`, each of which takes `scoring_work` to score."""

    def __init__(self, model: Model, graph: EdgeList, stars: Stars, scoring_work: float) -> None:
        from scipy.sparse import coo_array

        sample, ranks = stars.read(), stars.ranks(graph.keys)
        tails, heads = (positions(graph.keys, sample.rows[:, end]) for end in (1, 2))
        edges = replace(graph, tails=tails, heads=heads, weights=sample.rows[:, 3])
        self.edges = model.prepare(edges.take((tails >= 0) & (heads >= 0)))
        self.sample = np.argsort(ranks)[: np.count_nonzero(ranks < sample.threshold)]
        self._model, self._salt = model, salt(stars.spec.seed, "stars search")
        pulls = model.attraction(self.edges)
        matrix = coo_array((pulls.weights, (pulls.tails, pulls.heads)), (graph.vertices, graph.vertices))
        self._pulls = (matrix + matrix.T).tocsr()[:, self.sample]
        work = scoring_work + 4 * (self._pulls.nnz + graph.vertices) + 1
        self._partitions = _partitions(len(self.sample), model.cap, int(np.clip(_WORK / work, *_CANDIDATES)))
        self.seeds = len(self._partitions[0])

    def __len__(self) -> int:
        return len(self._partitions) + 1

    def __iter__(self) -> Iterator[Ints]:
        induced = self._model.attraction(self.induced())
        yield self._extend(best_clustering(induced, self._salt, effort=0.25))
        from_seeds = self._pulls[self.sample][:, : self.seeds]
        for partition in in_time(self._partitions):
            labels = self._vote(from_seeds, np.array(partition, np.int64))
            labels[: self.seeds] = partition
            yield self._extend(labels)

    def induced(self) -> EdgeList:
        """The graph among the sample's vertices, numbered in the sample's order."""
        places = np.full(self.edges.vertices, -1)
        places[self.sample] = np.arange(len(self.sample))
        tails, heads = places[self.edges.tails], places[self.edges.heads]
        among = replace(self.edges, keys=self.edges.keys[self.sample], tails=tails, heads=heads)
        return among.take((tails >= 0) & (heads >= 0))

    def _extend(self, sample_labels: Ints) -> Ints:
        labels = np.empty(self.edges.vertices, np.int64)
        if len(labels) > len(self.sample):
            labels = self._vote(self._pulls, sample_labels)
        labels[self.sample] = sample_labels
        return labels

    def _vote(self, pulls: Floats, labels: Ints) -> Ints:
        """The voters' cluster that pulls each vertex most. It may be an empty one, if the cap leaves room."""
        sizes = np.bincount(labels, minlength=labels.max(initial=-1) + 2)[: self._model.cap]
        clusters = np.argsort(-sizes, kind="stable")[:_VOTING_CLUSTERS]
        votes = pulls @ (labels[:, None] == clusters).astype(np.float64)
        return clusters[np.argmax(votes - self._model.complete * sizes[clusters], axis=1)]


def _partitions(items: int, cap: int | None, limit: int) -> list[tuple[int, ...]]:
    """Every partition of the first few items into at most `cap` parts: of as many items as `limit` allows."""
    found: list[tuple[int, ...]] = [()]
    for _ in range(min(items, limit)):
        longer = [
            (*partition, part)
            for partition in found
            for part in range(min(max(partition, default=-1) + 2, cap or items))
        ]
        if len(longer) > limit:
            break
        found = longer
    return found
