"""The node-based ℓ1 sketch (Theorem 5), which scores any split into two clusters, for any weights.

Each vertex has a vector with a coordinate for every pair. A negative edge puts its weight at both ends, and a
positive edge its weight at one and the opposite at the other. One cluster's vectors less the other's then
leave just the disagreements, twice over (Lemma 4). Indyk's Cauchy projections keep that ℓ1 norm.
"""

import math
from dataclasses import dataclass

import numpy as np

from cutstream.operators.confidence import at_least, z_score
from cutstream.operators.sketches.l1_norm import FRACTION_BITS, cauchy
from cutstream.operators.sketches.pairs import pair_ranks, pair_rows
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.operators.sketches.vertex_vectors import COPIES, VertexVectors, row_of
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt
from cutstream.topologies.cluster.model import likely_cost

PROJECTIONS = 1152
_ERROR = math.sqrt(2 / PROJECTIONS)  # The standard error of the estimate's logarithm: 4.2%.
_Z = z_score(4)
_LARGEST_SCALE = 2.0**58  # Beyond this, too many of the sums have wrapped around.


class NodeSketch(VertexVectors):
    """Cauchy projections of each vertex's signed edges."""

    def __init__(self, spec: SketchSpec) -> None:
        super().__init__(spec, PROJECTIONS, modular=False)
        self._salt = salt(spec.seed, "node sketch")

    def update(self, batch: Batch) -> None:
        super().update(batch)
        _add(self.rows, self.row_salt, self._salt, batch["u"], batch["v"], batch["w"], batch["op"])


class Cancelled(RankedSample):
    """Samples pairs, to find how much weight cancels between rows of opposite sign.

    The node sketch cannot add up a pair's rows before it looks at their signs. So it charges every split the
    same extra amount: for each pair, the lesser of its positive and its negative weight.
    """

    key_width, value_width = 3, 2

    def select(self, batch: Batch, threshold: int) -> Ints:
        rows = pair_rows(batch)
        ranks = pair_ranks(salt(self.spec.seed, "cancelled"), rows)
        return np.column_stack([ranks, rows, np.abs(batch["w"]) * batch["op"]])[ranks < threshold]

    def estimate(self, total: int) -> Bounds:
        """The extra amount, where `total` is the absolute weight of all events."""
        sample = self.read()
        if not sample.rate:
            return likely_cost(0, 0, total / 2, total)
        left = np.abs(sample.rows[:, 3]) / sample.rate
        amounts = (sample.rows[:, 4] / sample.rate - left) / 2
        least, least_left = (
            at_least(float(terms.sum()), float(np.square(terms).sum()) * (1 - sample.rate), _Z)
            for terms in (amounts, left)
        )
        return likely_cost(least, float(amounts.sum()), max((total - least_left) / 2, least), total)


@dataclass(frozen=True)
class SplitScorer:
    """What the sketches say, once the vertices' vectors are separated."""

    vectors: Ints
    total: int
    cancelled: Bounds

    def cost(self, labels: Ints, z: float) -> Bounds:
        """Of labels 0 and 1, with bounds at `z` standard errors."""
        scale = _cauchy_scale(np.abs(_difference(self.vectors, labels).astype(np.float64)))
        if scale > _LARGEST_SCALE:
            raise UserError("the weights overflow the node sketch; lower --decimals, or scale them down")
        norm, factor = scale / 2 ** (FRACTION_BITS + 1), math.exp(z * _ERROR)
        cancelled, estimate = self.cancelled, norm - self.cancelled.estimate
        lower = estimate - math.hypot(norm - norm / factor, cancelled.upper - cancelled.estimate)
        upper = estimate + math.hypot(norm * factor - norm, cancelled.estimate - cancelled.lower)
        return likely_cost(lower, estimate, upper, self.net_total)

    @property
    def net_total(self) -> float:
        """The absolute weight that is left, at most, once each pair's rows are added up."""
        return max(self.total - 2 * self.cancelled.lower, 0)


def _cauchy_scale(sizes: Array) -> float:
    """The maximum-likelihood scale, by Newton steps in its logarithm from the median."""
    scale = float(np.median(sizes))
    for _ in range(3 if scale else 0):
        scale *= math.exp(2 - 4 * float(np.mean(1 / (1 + np.square(sizes / scale)))))
    return scale


@kernel
def _difference(vectors: Ints, labels: Ints) -> Ints:
    sums = np.zeros(PROJECTIONS, np.int64)
    for vertex in range(len(vectors)):
        for word in range(PROJECTIONS):
            sums[word] += -vectors[vertex, word] if labels[vertex] else vectors[vertex, word]
    return sums


@kernel
def _add(rows: Ints, row_salt: int, salt: int, tails: Ints, heads: Ints, weights: Ints, ops: Array) -> None:
    terms = np.empty(PROJECTIONS, np.int64)
    for edge in range(len(tails)):
        u, v = min(tails[edge], heads[edge]), max(tails[edge], heads[edge])
        pair, amount = mix(mix(salt, u), v), abs(weights[edge]) * ops[edge]
        for word in range(PROJECTIONS):
            terms[word] = amount * cauchy(mix(pair, word))
        for end, opposite in ((u, False), (v, weights[edge] > 0)):
            for copy in range(COPIES):
                row = rows[row_of(row_salt, end, copy, len(rows))]
                for word in range(PROJECTIONS):
                    row[word] += -terms[word] if opposite else terms[word]
