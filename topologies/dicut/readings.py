"""From the vertex samples to each known vertex's degrees, and its chance of being known."""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.sketches.ranked import Sample
from cutstream.pipeline.base.arrays import Bools, Floats, Ints
from cutstream.pipeline.kernels.hashing import HASH_RANGE
from cutstream.topologies.dicut.layers import LAYER_BITS, LAYER_MASK

ENOUGH_EDGES = 32
"""A layer is trusted with a vertex once it has seen about this many of the vertex's edges."""


@dataclass(frozen=True)
class Readings:
    """Known vertices, in order of their hashes."""

    hashes: Ints
    out: Floats
    into: Floats
    chance: Floats
    """The paper's p: the probability, over its hash, that the vertex is known."""
    grain: Floats
    """The weight that one sampled edge stands for in its degrees, or 0 where they are exact."""

    @classmethod
    def exact(cls, rows: Ints, chance: float) -> "Readings":
        """From sorted rows (vertex; out, in)."""
        rows = rows[(rows[:, 1:] >= 0).all(axis=1)]  # A deletion may have come before its insertion.
        out, into = rows[:, 1].astype(np.float64), rows[:, 2].astype(np.float64)
        return cls(rows[:, 0].copy(), out, into, np.full(len(rows), chance), np.zeros(len(rows)))

    @property
    def degree(self) -> Floats:
        return self.out + self.into

    @property
    def bias(self) -> Floats:
        return (self.out - self.into) / self.degree

    def find(self, hashes: Ints) -> tuple[Ints, Bools]:
        """Each vertex's index, and whether it is known at all."""
        index = np.searchsorted(self.hashes, hashes)
        return index, np.append(self.hashes, -1)[index] == hashes


def read_vertices(vertices: Sample, layers: Sample, pair_weight: float | None) -> Readings:
    """Read each vertex from the layer that suits its degree, or exactly where that makes it likelier known.

    The choice depends on the edges' coins but not on the vertex's hash, so the chance is exact, and the
    readings are those of one assignment of biases to the whole graph. `pair_weight` is the usual weight of a
    pair, for layers that were filled under deletions.
    """
    rows = layers.rows[np.argsort(layers.rows[:, 1])]
    hashes, step = rows[:, 1] & ~LAYER_MASK, 2.0 ** (LAYER_BITS * (rows[:, 1] & LAYER_MASK))
    out, into = rows[:, 2:].T * (step if pair_weight else 1.0)
    grain = step * (pair_weight or 1)
    chance = np.minimum(1, step * layers.threshold / HASH_RANGE)
    usable = np.flatnonzero(
        (out + into >= ENOUGH_EDGES * grain)
        & (np.minimum(out, into) >= 0)
        & (chance > vertices.rate)
        & (step * layers.threshold < HASH_RANGE << LAYER_BITS)  # Above the first full layer is only noise.
    )
    chosen = usable[hashes[usable] != np.append(hashes[usable][1:], -1)]  # each vertex's highest

    exact = Readings.exact(vertices.rows[~np.isin(vertices.rows[:, 0], hashes[chosen])], vertices.rate)
    layered = (hashes, out, into, chance, grain)
    columns = [np.append(a, b[chosen]) for a, b in zip(vars(exact).values(), layered, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Readings(*(column[order] for column in columns))
