"""Minimum multicut, by multiplicative weights on the dual of its linear program.

The dual is a maximum flow between the pairs, and its multipliers are lengths on the edges. The oracle answers
lengths with the paths that are too short, which take more flow, and with a cut that it grows from them.
"""

import math
from dataclasses import dataclass

import numpy as np

from cutstream.operators.solvers.network import Network
from cutstream.operators.solvers.paths import Paths
from cutstream.operators.solvers.regions import grow_regions
from cutstream.operators.solvers.short_paths import ShortPaths
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.core.solving import in_parallel, in_time, out_of_time

_GAP = 0.01  # between the flow and the optimum of the linear program
_WORK = 1e9  # links and path edges visited
_PART_EDGES = 5000  # Fewer are not worth a turn of the interpreter's own.
_ROUNDS = 400
_UPDATES = 4  # of all the multipliers, for each call of the oracle
_STEP = 0.25  # Longer steps fit the lengths to the paths at hand, and leave short cuts everywhere else.
_TRIES = 16  # paths for one pair in one call
_POOL = 32  # path edges for each edge


@dataclass(frozen=True)
class Multicut:
    labels: Ints
    """The lightest multicut that region growing gave."""
    flow: float
    """The value of a feasible flow, which neither a multicut nor the linear program can be below."""
    relaxation: float
    """The value of a feasible solution of the linear program, whose optimum is from `flow` to this."""

    @property
    def converged(self) -> bool:
        return self.flow >= (1 - _GAP) * self.relaxation


def theorem_ratio(pairs: int) -> float:
    """Theorems 8 and 9 promise a cut within this factor of the flow."""
    return max(1.0, 3 * math.log(pairs + 1))


def minimum_multicut(network: Network, salt: int) -> Multicut:
    """No flow passes between connected components, so they are solved apart, and share the work by size."""
    labels = network.components()
    parts = network.parts(labels, _PART_EDGES)
    edges = sum(len(part.tails) for _, part in parts)
    solved = in_parallel(lambda part: _solve(part[1], salt, _WORK * len(part[1].tails) / edges), parts)
    for (members, _), each in zip(parts, solved, strict=True):
        labels[members] = each.labels  # Parts may share labels, since no edge joins them.
    flow, relaxation = sum(each.flow for each in solved), sum(each.relaxation for each in solved)
    return Multicut(network.components(labels), float(flow), float(relaxation))


def _solve(network: Network, salt: int, most_work: float) -> Multicut:
    random, flow = np.random.default_rng(salt % 2**64), _Flow(network, most_work)
    best = Multicut(np.arange(network.vertices), 0.0, math.inf)
    for _ in in_time(range(_ROUNDS)):
        flow.augment()
        flow.settle()
        labels = grow_regions(network, flow.lengths, random.permutation(len(network.sources)))
        labels = min(network.components(labels), best.labels, key=network.cut)
        relaxation = min(best.relaxation, network.cut(labels), flow.relaxation())
        best = Multicut(labels, max(best.flow, flow.paths.feasible_value(flow.capacities)), relaxation)
        if best.converged or flow.spent:
            break
    return best


class _Flow:
    """A flow that may exceed the capacities, and the lengths that push it back under them."""

    def __init__(self, network: Network, most_work: float) -> None:
        self.network, self.paths, self._most_work = network, Paths.none(), most_work
        self.capacities = network.capacities.astype(np.float64)
        self.lengths = self._even(0.1 * network.isolation.sum())
        self._oracle, self._balanced = ShortPaths(network, self.capacities), 0

    @property
    def spent(self) -> bool:
        return self._oracle.work + self._balanced > self._most_work

    def augment(self) -> None:
        pair, room = 0, _POOL * len(self.capacities) + (1 << 20)
        while True:
            pair, found = self._oracle.step(pair, self.lengths, _TRIES)
            self.paths = self.paths.joined(found, room)
            if pair == len(self.network.sources) or self.spent or out_of_time():
                return

    def settle(self) -> None:
        """Lengthen the edges that are overloaded and shorten the others, and let the paths respond."""
        # A floor, of negligible volume, lets an idle edge grow long again in a few updates.
        floor = self._even(_GAP / 4 * max(self.paths.flows.sum(), self.capacities.min()))
        for _ in in_time(range(_UPDATES)):
            excess = self.paths.loads(len(floor)) / self.capacities - 1
            self.lengths = np.clip(self.lengths * np.exp(_STEP * np.minimum(excess, 1)), floor, 2)
            for _ in range(2):
                self.paths.balance(self.capacities, self.lengths)
            self._balanced += 2 * len(self.paths.edges) + len(floor)

    def relaxation(self) -> float:
        """Make the lengths feasible: stretch them all, and then the edges at one end of each close pair."""
        pair = 0
        while pair < len(self.network.sources):
            if self.spent or out_of_time():
                return math.inf
            pair, _ = self._oracle.step(pair, self.lengths, tries=0)
        order = np.argsort(self._oracle.distances)
        distances, costs = np.append(self._oracle.distances[order], 1), self.network.isolation[order]
        volume = self.capacities @ np.minimum(self.lengths, 1)
        closer, covered = (np.append(0, np.cumsum(terms)) for terms in (costs, costs * distances[:-1]))
        return float(((volume - covered) / distances + closer).min())

    def _even(self, volume: float) -> Floats:
        """Lengths under which every edge has the same multiplier, which is its capacity times its length."""
        return np.minimum(volume / len(self.capacities) / self.capacities, 1)
