"""The vertices that the pairs name. They are known before the stream, so their degrees can be exact."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.forests import find_key
from cutstream.operators.sketches.pairs import positions
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import NO_KEY, vertex_keys
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.multicut.pairs import PAIRS


@dataclass(frozen=True)
class Terminals:
    keys: Ints
    """Distinct and ascending."""
    names: list[str]
    pairs: Ints
    """Rows of two indices into `keys`."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        pairs = PAIRS.value(settings) or []
        if not isinstance(pairs, list) or not all(map(_is_pair, pairs)):
            raise UserError("the stored pairs are malformed")
        names = [name for pair in pairs for name in pair]
        ends = vertex_keys(Text.of(names))[0]
        if (ends == NO_KEY).any() or (ends[::2] == ends[1::2]).any():
            raise UserError("the stored pairs are malformed")
        keys, first, index = np.unique(ends, return_index=True, return_inverse=True)
        return cls(keys, [names[at] for at in first], index.reshape(-1, 2))

    def added_to(self, graph: EdgeList) -> EdgeList:
        """The graph, with a lone vertex for each terminal that it lacks."""
        keys = np.union1d(graph.keys, self.keys)
        places = np.searchsorted(keys, graph.keys)

        def spell(wanted: Ints) -> list[str]:
            ours = positions(self.keys, wanted)
            theirs = iter(graph.spell(wanted[ours < 0]))
            return [next(theirs) if at < 0 else self.names[at] for at in ours.tolist()]

        return replace(graph, keys=keys, tails=places[graph.tails], heads=places[graph.heads], spell=spell)


class TerminalDegrees:
    """The exact weight of the edges at each vertex of a pair."""

    def __init__(self, spec: SketchSpec, terminals: Terminals) -> None:
        self.terminals = terminals
        self.sums = np.zeros(len(terminals.keys), np.int64)
        if self.sums.nbytes > spec.memory:
            raise UserError(
                f"--memory is too small for {len(terminals.pairs):,} pairs; "
                f"try --memory {format_size(32 * self.sums.nbytes + (1 << 20))}"
            )

    def update(self, batch: Batch) -> None:
        weights = net_weights(batch)
        for end in ("u", "v"):
            _add(self.terminals.keys, self.sums, batch[end], weights)

    def merge(self, other: Self) -> None:
        self.sums += other.sums

    def dump(self) -> Mapping[str, Array]:
        return {"sums": self.sums}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.sums = same_shape(arrays["sums"], self.sums)


def _is_pair(pair: object) -> bool:
    return isinstance(pair, list) and [type(name) for name in pair] == [str, str]


@kernel
def _add(keys: Ints, sums: Ints, ends: Ints, weights: Ints) -> None:
    for row in range(len(ends)):
        at = find_key(keys, ends[row])
        if at >= 0:
            sums[at] += weights[row]
