"""Method `max-agree` (Theorem 4): candidates from a sample of vertices, scored on the sparsifier."""

from cutstream.operators.sketches.census import Census
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.sparsifier import Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.cluster.methods.candidates import Candidates
from cutstream.topologies.cluster.methods.search import attraction, conclude, read_sparsifier
from cutstream.topologies.cluster.model import Model
from cutstream.topologies.cluster.results import signed_total
from cutstream.topologies.cluster.sketches.stars import Stars

GUARANTEE = (
    "A work limit caps how many sampled vertices are partitioned in every way, so Theorem 4's ratio is not "
    "proved. The clustering is real, and its cost is exact while the graph fits and sampled beyond that."
)
THEORY = "Õ(n·poly(1/ε)) space and 2^poly(1/ε) candidates, for a complete graph with bounded weights."


def solve(
    settings: Settings,
    totals: Totals,
    sparsifier: Sparsifier,
    stars: Stars,
    sample: PairSample,
    count: Census,
) -> Answer:
    """Take the candidate that agrees most with the sparsifier, and let single vertices move."""
    total = signed_total(model := Model.of(settings), totals)
    sparse = read_sparsifier(settings, sparsifier, sample, count)
    problem = attraction(model, sparse)
    candidates = Candidates(model, sparse.graph, stars, scoring_work=4 * len(problem.weights))
    labels = problem.level().move(max(candidates, key=problem.value))
    details = {"sampled": len(candidates.sample), "enumerated": candidates.seeds}
    return conclude("max-agree", GUARANTEE, model, sparse, sample, total, [labels], **details)
