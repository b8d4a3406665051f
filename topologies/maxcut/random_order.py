"""Method `random-order`: the paper's Algorithm 2, in which every weight is exact."""

import numpy as np

from cutstream.operators.edge_list import Adjacency, vertex_sums
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.solvers.spins import anneal
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.maxcut.census import VertexSample
from cutstream.topologies.maxcut.cuts import PROVISO, Cut
from cutstream.topologies.maxcut.predicted import Predicted
from cutstream.topologies.maxcut.tally import Tally
from cutstream.topologies.maxcut.watch import Hubs, Watch

GUARANTEE = (
    "Only a random order is sure to show the hubs, but in any order the estimate is the exact weight of a "
    f"real cut, {PROVISO}"
)
THEORY = "For failure probability δ, the first 25,600/δ³ε⁴ edges, and every edge among their ends."

_SWEEPS = 100


def estimate(
    settings: Settings, totals: Totals, tally: Tally, vertices: VertexSample, watch: Watch
) -> Answer:
    """Give the hubs their best sides, against the predictions and against all the other vertices."""
    predicted = Predicted.read(settings, totals, tally, vertices)
    hubs = watch.read()
    graph = _HubGraph(hubs, salt(settings.seed, "maxcut annealing"))
    _, sides, outward, pulls = hubs.rows.T
    cuts = [Cut.exact("hubs", graph.best(outward, graph.heaviest_against_rest()))]
    greedy = Cut.exact("greedy", tally.cut - graph.weigh(pulls, sides) + graph.best(pulls, sides))
    cuts += predicted.moved([greedy])
    return predicted.answer("random-order", GUARANTEE, cuts)


class _HubGraph:
    """The edges that have a hub at an end. `pulls` is each hub's Σ weight · side over the other vertices."""

    def __init__(self, hubs: Hubs, salt: int) -> None:
        self._count, self._salt, self._outward = len(hubs.rows), salt, hubs.rows[:, 2]
        present = np.flatnonzero(hubs.among)
        self._later, self._earlier = (places[present] for places in np.tril_indices(self._count, -1))
        self._weights = hubs.among[present]
        self._adjacency = Adjacency.of(self._count, self._later, self._earlier, self._weights)

    def weigh(self, pulls: Ints, sides: Array) -> int:
        inner = self._weights[sides[self._later] != sides[self._earlier]].sum()
        return int(inner) + int((self._outward - sides * pulls).sum()) // 2

    def best(self, pulls: Ints, start: Array) -> int:
        """Descent from `start` is the paper's greedy step, and annealing often does better."""
        found = (anneal(self._adjacency, -pulls, start, sweeps, self._salt) for sweeps in (0, _SWEEPS))
        return max(self.weigh(pulls, sides) for sides in found)

    def heaviest_against_rest(self) -> Array:
        """The paper's cut (H, L), at the best threshold for a high degree."""
        back, forth = (vertex_sums(self._count, ends, self._weights) for ends in (self._later, self._earlier))
        moved = np.argmax(np.append(0, np.cumsum(self._outward + forth - back)))
        return np.where(np.arange(self._count) < moved, -1, 1)
