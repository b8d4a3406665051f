"""Method `bilinear` (Theorem 1), which keeps a sketch to score clusterings and finds none."""

from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.cluster.sketches.bilinear import Bilinear
from cutstream.topologies.cluster.sketches.matches import refuse_repeats

GUARANTEE = (
    "It finds no clustering: the estimate is the cost of leaving every vertex alone. Save the state, and "
    "`cutstream score` estimates any clustering's cost to within a few percent. Implies --complete."
)
THEORY = "O(ε⁻² log 1/δ) counters, whatever the graph, each of them updated by every edge."


def describe(_: Settings, totals: Totals, bilinear: Bilinear, sample: PairSample) -> Answer:
    """Report the matches that the sketch holds."""
    matches = totals.total()
    refuse_repeats(sample.read())
    return Answer(
        method="bilinear",
        estimate=matches,
        lower=0,
        upper=matches,
        confidence=1,
        guarantee=GUARANTEE,
        total=matches,
        details={"counters": bilinear.counters.size},
        solution="method bilinear only scores clusterings; use --save, and then cutstream score",
    )
