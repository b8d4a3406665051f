"""Method `bias`: the 4/9 algorithm of Chou, Golovnev and Velusamy."""

from cutstream.operators.confidence import z_score
from cutstream.operators.sketches.l1_norm import L1Norm
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights
from cutstream.topologies.dicut.bounds import answer_from_shares, least_cut, most_cut

GUARANTEE = (
    "A cut of the estimated weight provably exists and is at least 4/9 of the optimum, up to the error of "
    "the ℓ1 sketch, which the bounds include."
)
THEORY = "For ratio 4/9 − ε, O(1/ε²) counters, whatever the size of the graph."


class Imbalance(L1Norm):
    """The ℓ1 norm of out-degree minus in-degree."""

    def __init__(self, spec: SketchSpec) -> None:
        super().__init__(spec.memory, spec.seed)

    def update(self, batch: Batch) -> None:
        weights = net_weights(batch)
        self.add(batch["u"], weights)
        self.add(batch["v"], -weights)


def estimate(settings: Settings, totals: Totals, imbalance: Imbalance) -> Answer:
    """Bound the optimum by the imbalance."""
    total = totals.total()
    norm = imbalance.norm(2 * total, z_score(2))
    least, likely, most = (value / (2 * total or 1) for value in (norm.lower, norm.estimate, norm.upper))
    return answer_from_shares(
        settings,
        total,
        (least_cut(least), least_cut(likely), most_cut(most)),
        method="bias",
        guarantee=GUARANTEE,
        certain=False,
        details={"imbalance": likely},
    )
