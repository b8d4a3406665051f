"""The CountMin sketches: of the weight at each vertex, and under deletions of the weight on each pair."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from operators.sketches.count_min import CountMin
from pipeline.arrays import Array, Floats, Ints
from pipeline.events.batch import Batch
from pipeline.hashing import mix, salt
from pipeline.kernel import kernel
from pipeline.sketch import SketchSpec
from topologies.maxcut.cuts import RISK


class _Weights(ABC):
    """Absolute weights, summed under keys that a subclass derives from each event."""

    purpose: ClassVar[str]

    def __init__(self, spec: SketchSpec) -> None:
        self.table = CountMin(spec.memory, salt(spec.seed, self.purpose))

    @abstractmethod
    def keys(self, batch: Batch) -> list[Ints]: ...

    def update(self, batch: Batch) -> None:
        sizes = np.abs(batch["w"]) * batch["op"]
        for keys in self.keys(batch):
            self.table.add(keys, sizes)

    def merge(self, other: Self) -> None:
        self.table.merge(other.table)

    def dump(self) -> Mapping[str, Array]:
        return self.table.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.table.restore(arrays)

    def read(self, keys: Ints) -> Floats:
        """Three rows: lower bounds that hold all together, estimates, and certain upper bounds."""
        most = self.table.at_most(keys.ravel()).astype(np.float64)
        noise = np.array([self.table.noise_limit(RISK / max(keys.size, 1)), self.table.noise_moments()[0], 0])
        return np.maximum(most - noise[:, None], 0).reshape(3, *keys.shape)


class Degrees(_Weights):
    """CountMin of each vertex's degree, which needs no predictions."""

    purpose = "maxcut degrees"

    def keys(self, batch: Batch) -> list[Ints]:
        return [batch["u"], batch["v"]]


class SidedDegrees(_Weights):
    """CountMin of each vertex's weight towards each side.

    These are the paper's CM[V⁺] and CM[V⁻], in one table. A negative edge counts towards the other side.
    """

    purpose = "maxcut sided degrees"

    def keys(self, batch: Batch) -> list[Ints]:
        return [_sided(batch["u"], batch["sv"], batch["w"]), _sided(batch["v"], batch["su"], batch["w"])]

    def split(self, vertices: Ints, sides: Array) -> tuple[Floats, Floats]:
        """As `read`, the weight at each vertex that its side satisfies, and the weight that it does not."""
        both = self.read(np.stack([2 * vertices + (sides < 0), 2 * vertices + (sides > 0)]))
        return both[:, 0], both[:, 1]


class PairWeights(_Weights):
    """CountMin of each pair's weight, since an ℓ0 sample can miss one heavy edge between two hubs."""

    purpose = "maxcut pairs"

    def keys(self, batch: Batch) -> list[Ints]:
        return [pair_keys(batch["u"], batch["v"], batch["w"])]


@kernel
def pair_keys(u: Ints, v: Ints, w: Ints) -> Ints:
    """A key for each pair and sign of weight."""
    keys = np.empty(len(u), np.int64)
    for i in range(len(u)):
        keys[i] = mix(mix(0, min(u[i], v[i])), 2 * max(u[i], v[i]) + (w[i] > 0))
    return keys


@kernel
def _sided(vertices: Ints, other_sides: Array, w: Ints) -> Ints:
    keys = np.empty(len(w), np.int64)
    for i in range(len(w)):
        keys[i] = 2 * vertices[i] + (other_sides[i] * w[i] > 0)
    return keys
