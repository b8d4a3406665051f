"""The CountMin sketches: of the weight at each vertex, and under deletions of the weight on each pair."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np

from cutstream.operators.sketches.count_min import CountMin
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt
from cutstream.topologies.maxcut.cuts import RISK

_USUAL_HUBS = 100


class Readings(NamedTuple):
    """A weight for each of some vertices. Summed over any of them, the bounds fail by at most `slack`."""

    low: Floats
    estimate: Floats
    high: Floats
    slack: float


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

    def read(self, keys: Ints) -> Readings:
        most = self.table.at_most(keys).astype(np.float64)
        each, slack = self.table.noise_limit(len(keys), _USUAL_HUBS, RISK)
        low, estimate = (np.maximum(most - noise, 0) for noise in (each, self.table.noise_moments()[0]))
        return Readings(low, estimate, most, slack)


class Degrees(_Weights):
    """A CountMin of each vertex's degree, which needs no predictions."""

    purpose = "maxcut degrees"

    def keys(self, batch: Batch) -> list[Ints]:
        return [batch["u"], batch["v"]]


class SidedDegrees(_Weights):
    """A CountMin of each vertex's weight towards each side.

    These are the paper's CM[V⁺] and CM[V⁻], in one table. A negative edge counts towards the other side.
    """

    purpose = "maxcut sided degrees"

    def keys(self, batch: Batch) -> list[Ints]:
        return [_sided(batch["u"], batch["sv"], batch["w"]), _sided(batch["v"], batch["su"], batch["w"])]

    def split(self, vertices: Ints, sides: Array) -> tuple[Readings, Readings]:
        """Each vertex's degree, and what it gains by leaving its side."""
        both = self.read(np.append(2 * vertices + (sides < 0), 2 * vertices + (sides > 0)))
        low, estimate, high = (values.reshape(2, -1) for values in both[:3])  # satisfied, then unsatisfied
        return (
            Readings(low.sum(axis=0), estimate.sum(axis=0), high.sum(axis=0), both.slack),
            Readings(low[1] - high[0], estimate[1] - estimate[0], high[1] - low[0], both.slack),
        )


class PairWeights(_Weights):
    """A CountMin of each pair's weight, since an ℓ0 sample can miss one heavy edge between two hubs."""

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
