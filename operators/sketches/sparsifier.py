"""A cut sparsifier that is the graph itself for as long as that fits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cutstream.operators.confidence import z_score
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.census import GraphSize
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.forests import Forests
from cutstream.operators.sketches.heavy_pairs import Estimates, HeavyPairs
from cutstream.operators.sketches.incidence import Incidence
from cutstream.operators.sketches.layers import ALL_LAYERS
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch

_USEFUL_FORESTS = 12
_FOR_WHOLE = 0.38  # Under deletions, the rest is for the vertices' tables.
_FOR_FORESTS = 0.86  # With weights, the rest is for heavy pairs.
_UNSEEN_DRAWS = 4  # Estimates in which no event was drawn still have about this many events' variance in all.


@dataclass(frozen=True)
class Sparse:
    """Every vertex, and a sample of the pairs whose summed weights are not zero."""

    graph: EdgeList
    """The sampled pairs, with their weights as the stream gave them."""
    rates: Floats
    """The chance that each had of being here."""
    noise: Floats
    """The variance of each weight in `graph`: 0, but for a heavy pair whose weight is itself an estimate."""
    depth: float = math.inf
    """A cut of up to about this many edges is held whole, and a larger one by at least this many."""
    offsets: Ints | int = 0
    """From each weight to its guess."""

    @classmethod
    def exact(cls, graph: EdgeList) -> "Sparse":
        graph = graph if graph.weights.all() else graph.take(graph.weights != 0)
        count = len(graph.weights)
        return cls(graph, np.broadcast_to(1.0, count), np.broadcast_to(0.0, count))

    def take(self, edges: Bools) -> "Sparse":
        if edges.all():
            return self
        offsets = np.broadcast_to(self.offsets, len(edges))[edges]
        return Sparse(self.graph.take(edges), self.rates[edges], self.noise[edges], self.depth, offsets)

    def sampled(self) -> "Sparse":
        """Without the pairs whose rate is 0, which are known but are no part of the sample."""
        return self.take(self.rates > 0)

    @property
    def guesses(self) -> Ints:
        """The weights to fit a solution to: where those in `graph` are noisy, these have another noise."""
        return self.graph.weights + self.offsets

    @property
    def whole(self) -> bool:
        """Whether this is the graph itself."""
        return self.depth == math.inf

    @property
    def weights(self) -> Floats:
        """The sparsifier's weights, under which a cut weighs on average what it does in the whole graph."""
        return self.graph.weights / self.rates

    @property
    def variances(self) -> Floats:
        """Each edge's part in the estimated variance of a sum of `weights`."""
        return self.weights**2 * (1 - self.rates) + self.noise

    @property
    def epsilon(self) -> float:
        """The relative error in the absolute weight of all single-vertex cuts and of any one other, at 95%.

        It goes by the weights that were sampled, and cannot allow for a far heavier one that was not.
        """
        if self.whole:
            return 0.0
        ends = np.concatenate([self.graph.tails, self.graph.heads])
        degrees = np.bincount(ends, np.tile(np.abs(self.weights), 2))
        errors = np.sqrt(np.bincount(ends, np.tile(self.variances, 2))) / np.maximum(degrees, 1)
        return max(z_score(4 * len(degrees) + 4) * errors.max(initial=0), z_score(4) / math.sqrt(self.depth))


class Sparsifier:
    """The whole graph while it fits, and then a sample of it that keeps every cut's weight."""

    def __init__(self, spec: SketchSpec, *, weighted: bool = True) -> None:
        """Pass `weighted=False` if only the sign of each pair's sum will be used."""

        def part(fraction: float) -> SketchSpec:
            return replace(spec, memory=int(spec.memory * fraction))

        self.memory = spec.memory
        self.parts: dict[str, Any]
        if spec.deletes:
            self.parts = {
                "whole": WholeGraph(part(_FOR_WHOLE), directed=False),
                "cuts": Incidence(part(1 - _FOR_WHOLE)),
            }
        else:
            share = _FOR_FORESTS if weighted else 1
            self.parts = {"cuts": Forests(part(share))}
            if weighted:
                self.parts["heavy"] = HeavyPairs(part(1 - share))

    def update(self, batch: Batch) -> None:
        for sketch in self.parts.values():
            sketch.update(batch)

    def merge(self, other: Self) -> None:
        for name, sketch in self.parts.items():
            sketch.merge(other.parts[name])

    @property
    def whole(self) -> bool:
        """Whether it holds the graph itself. Without deletions this is cheap, and a no is final."""
        return self.parts["whole" if "whole" in self.parts else "cuts"].held

    def read(self) -> Sparse | None:
        """The sample, or None if there are too many vertices: see `memory_for`."""
        held = self._read(signed=False)
        return held.take((held.rates > 0) & (held.graph.weights != 0)) if held and held.depth else None

    def read_signed(self) -> Sparse | None:
        """For weights of either sign: all the pairs that are known, even with a rate or a sum of 0.

        A weight is exact just where its noise is 0. A single forest, which is no sample at all, is enough.
        """
        return self._read(signed=True)

    def memory_for(self, size: GraphSize, *, whole: bool = False) -> float:
        """A budget for this sketch that gives a useful sample of such a graph, or all of it."""
        rows = min(size.rows, size.name_rows + size.vertices**2 / 2)
        if "whole" in self.parts:
            all_of_it = memory_for(rows, 3, deletes=True) / _FOR_WHOLE
            return all_of_it if whole else min(all_of_it, Incidence.memory_for(size) / (1 - _FOR_WHOLE))
        rows = rows if whole else min(rows, size.name_rows + _USEFUL_FORESTS * size.vertices)
        return memory_for(rows, 3, deletes=False) / (_FOR_FORESTS if "heavy" in self.parts else 1)

    def dump(self) -> Mapping[str, Array]:
        return {
            f"{part}.{name}": array
            for part, sketch in self.parts.items()
            for name, array in sketch.dump().items()
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for part, sketch in self.parts.items():
            sketch.restore({name.removeprefix(f"{part}."): array for name, array in arrays.items()})

    def _read(self, *, signed: bool) -> Sparse | None:
        cuts = self.parts["cuts"]
        if "whole" in self.parts:
            if (graph := self.parts["whole"].read()) is not None:
                return Sparse.exact(graph)
            if (sample := cuts.read()) is None:
                return None
            graph, rates = sample
            return Sparse(graph, rates, np.zeros(len(rates)), cuts.cells / 2)
        if (graph := cuts.read()) is None:
            return None
        if cuts.layers == ALL_LAYERS:
            return Sparse.exact(graph)
        sparse = Sparse(graph, cuts.rates(graph), np.zeros(len(graph.weights)), cuts.layers - 1)
        if "heavy" not in self.parts:
            return sparse
        return _with_heavy_pairs(sparse, self.parts["heavy"].estimate(), _UNSEEN_DRAWS * signed)


def _with_heavy_pairs(sparse: Sparse, heavy: Estimates, unseen_draws: float) -> Sparse:
    """Give each heavy pair the rate 1: with its true weight if the forests have it, else its estimate."""
    graph, (tails, heads) = sparse.graph, np.searchsorted(sparse.graph.keys, heavy.pairs.T)
    ours, theirs = graph.tails * graph.vertices + graph.heads, tails * graph.vertices + heads
    new = ~np.isin(theirs, ours)
    joined = replace(
        graph,
        tails=np.append(graph.tails, tails[new]),
        heads=np.append(graph.heads, heads[new]),
        weights=np.append(graph.weights, heavy.weights[new]),
    )
    rates = np.append(np.where(np.isin(ours, theirs), 1.0, sparse.rates), np.ones(np.count_nonzero(new)))
    noise = heavy.variances[new] + unseen_draws * heavy.grain**2 / max(int(new.sum()), 1)
    offsets = np.append(np.zeros(len(ours), np.int64), (heavy.guesses - heavy.weights)[new])
    return Sparse(joined, rates, np.append(sparse.noise, noise), sparse.depth, offsets)
