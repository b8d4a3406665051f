"""A cut sparsifier that is the graph itself for as long as that fits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cutstream.operators.confidence import z_score
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.forests import Forests
from cutstream.operators.sketches.heavy_pairs import HeavyPairs
from cutstream.operators.sketches.incidence import Incidence
from cutstream.operators.sketches.layers import ALL_LAYERS
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.arrays import Array, Floats
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch

_USEFUL_FORESTS = 12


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

    @classmethod
    def of(cls, graph: EdgeList, rates: Floats, noise: Floats, depth: float = math.inf) -> "Sparse":
        kept = (rates > 0) & (graph.weights != 0)
        return cls(graph.take(kept), rates[kept], noise[kept], depth)

    @classmethod
    def exact(cls, graph: EdgeList) -> "Sparse":
        return cls.of(graph, np.ones(len(graph.weights)), np.zeros(len(graph.weights)))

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
            self.parts = {"whole": WholeGraph(part(0.38), directed=False), "cuts": Incidence(part(0.62))}
            self.bytes_per_vertex = self.parts["cuts"].bytes_per_vertex / 0.62
            self.bytes_per_edge = self.parts["whole"].bytes_per_edge / 0.38
        else:
            share = 0.86 if weighted else 1
            self.parts = {"cuts": Forests(part(share))}
            if weighted:
                self.parts["heavy"] = HeavyPairs(part(1 - share))
            self.bytes_per_edge = 24 / share
            self.bytes_per_vertex = _USEFUL_FORESTS * self.bytes_per_edge

    def update(self, batch: Batch) -> None:
        for sketch in self.parts.values():
            sketch.update(batch)

    def merge(self, other: Self) -> None:
        for name, sketch in self.parts.items():
            sketch.merge(other.parts[name])

    def read(self) -> Sparse | None:
        """None if there are too many vertices: see `bytes_per_vertex`, and `bytes_per_edge` to stay whole."""
        return self._read_linear() if "whole" in self.parts else self._read_forests()

    def dump(self) -> Mapping[str, Array]:
        return {
            f"{part}.{name}": array
            for part, sketch in self.parts.items()
            for name, array in sketch.dump().items()
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for part, sketch in self.parts.items():
            sketch.restore({name.removeprefix(f"{part}."): array for name, array in arrays.items()})

    def _read_linear(self) -> Sparse | None:
        if (graph := self.parts["whole"].read()) is not None:
            return Sparse.exact(graph)
        if (sample := self.parts["cuts"].read()) is None:
            return None
        graph, rates = sample
        return Sparse.of(graph, rates, np.zeros(len(rates)), self.parts["cuts"].cells / 2)

    def _read_forests(self) -> Sparse | None:
        forests = self.parts["cuts"]
        graph = forests.read()
        if forests.layers < 2:
            return None
        if forests.layers == ALL_LAYERS:
            return Sparse.exact(graph)
        rates, noise = forests.rates(graph), np.zeros(len(graph.weights))
        if "heavy" in self.parts:
            graph, rates, noise = _with_heavy_pairs(graph, rates, self.parts["heavy"])
        return Sparse.of(graph, rates, noise, forests.layers - 1)


def _with_heavy_pairs(graph: EdgeList, rates: Floats, heavy: HeavyPairs) -> tuple[EdgeList, Floats, Floats]:
    """Give each heavy pair the rate 1: with its true weight if the forests have it, else its estimate."""
    rows, variances = heavy.estimate()
    tails, heads = np.searchsorted(graph.keys, rows[:, :2].T)
    ours, theirs = graph.tails * graph.vertices + graph.heads, tails * graph.vertices + heads
    new = ~np.isin(theirs, ours)
    joined = replace(
        graph,
        tails=np.append(graph.tails, tails[new]),
        heads=np.append(graph.heads, heads[new]),
        weights=np.append(graph.weights, rows[new, 2]),
    )
    rates = np.append(np.where(np.isin(ours, theirs), 1.0, rates), np.ones(np.count_nonzero(new)))
    return joined, rates, np.append(np.zeros(len(ours)), variances[new])
