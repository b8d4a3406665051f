"""Method `lp` (Theorem 9): the fewest disagreements as a multicut between the ends of the negative edges."""

from dataclasses import replace

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.operators.sketches.census import Census, too_large
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.row_count import ROWS_PER_USUAL_NAME
from cutstream.operators.sketches.sparsifier import Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.operators.solvers.multicut import minimum_multicut, theorem_ratio
from cutstream.operators.solvers.network import Network
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.cluster.bounds.packing import lower_bound
from cutstream.topologies.cluster.bounds.sample_bounds import Z
from cutstream.topologies.cluster.methods.search import choose
from cutstream.topologies.cluster.methods.signed_graph import SignedGraph
from cutstream.topologies.cluster.model import Model
from cutstream.topologies.cluster.results import signed_total
from cutstream.topologies.cluster.sketches.signs_apart import Rejoined, rejoin

_WHOLE = (
    "The estimate is the exact cost of a real clustering, and the lower bound is the value of a feasible "
    "flow round the cycles with one negative edge."
)
_SPARSE = (
    "A real clustering and a flow are found on every negative edge and a sparsifier of the positive ones, "
    "and the cost is estimated from an independent sample of pairs."
)
GUARANTEE = f"While it fits: {_WHOLE} Beyond: {_SPARSE}"
THEORY = "Õ(n/ε² + |E⁻|) space and about its square in time, for a ratio of 3(1 + ε)·ln |E⁻|."


def solve(
    settings: Settings,
    totals: Totals,
    positive: Sparsifier,
    negative: WholeGraph,
    sample: PairSample,
    count: Census,
) -> Answer:
    """Pack a flow, grow regions under its lengths, and improve those clusters by local search."""
    model, seed = Model.of(settings), salt(settings.seed, "cluster lp")
    total, held = signed_total(model, totals), _read(settings, model, positive, negative, sample, count)
    known = held.known
    signed = SignedGraph.of(model, known) if known.whole or model.complete else _unbiased(model, held)
    network = _as_multicut(signed)
    grown = minimum_multicut(network, seed)
    rounded = signed.connected(grown.labels[: signed.vertices])
    labels = signed.polished(rounded, seed) if signed.disagreements(rounded) > grown.flow else rounded
    found = choose(model, known, sample, total, [labels])
    graph = found.graph
    details = {
        "edges": len(graph.weights) + len(held.others.weights),
        "relaxation": plain_number(min(grown.relaxation, signed.disagreements(labels)) / model.unit),
        "rounded": plain_number(signed.disagreements(rounded) / model.unit),
    }
    if known.whole:
        # A greedy packing is a feasible flow too, and is ahead where the work or the time ran out early.
        lower = grown.flow if grown.converged else max(grown.flow, lower_bound(model, graph))
        guarantee = _WHOLE
        if found.cost.upper <= theorem_ratio(len(network.sources)) * lower:
            guarantee += " They are within Theorem 9's ratio, 3·ln(negative edges + 1)."
    else:
        lower, guarantee = _sampled_lower_bound(model, held, grown.flow), _SPARSE
    answer = found.answer("lp", guarantee, lower, certain=known.whole, **details)
    # A flow's value need not be a whole number of units.
    return replace(answer, lower=min(lower / model.unit, answer.estimate))


def _as_multicut(signed: SignedGraph) -> Network:
    """A negative edge i–j becomes an edge from i to a new vertex, which must be separated from j."""
    negative = signed.weights < 0
    heads, new = signed.heads.copy(), signed.vertices + np.arange(np.count_nonzero(negative))
    heads[negative] = new
    capacities = np.abs(signed.weights)
    return Network(signed.vertices + len(new), signed.tails, heads, capacities, new, signed.heads[negative])


def _unbiased(model: Model, held: Rejoined) -> SignedGraph:
    """Each pair counts as its negative rows do, and what its positive rows add to that is scaled up."""
    known, others = held.known, held.others
    base = model.weigh(held.against)
    weights = base + (model.weigh(known.graph.weights) - base) / known.rates
    weights = np.append(weights, model.weigh(others.weights))
    tails, heads = np.append(known.graph.tails, others.tails), np.append(known.graph.heads, others.heads)
    return SignedGraph(others.vertices, tails[weights != 0], heads[weights != 0], weights[weights != 0])


def _sampled_lower_bound(model: Model, held: Rejoined, flow: float) -> float:
    """The best clustering costs at least `flow` under the unbiased weights.

    That cost is unbiased too, once a constant is taken off for each pair with rows of both signs.
    """
    known, base = held.known, model.weigh(held.against)
    net, rates = model.weigh(known.graph.weights), known.rates
    added = (net - base) / rates
    constant = float((np.maximum(base + added, 0) - net * (known.guesses > 0) / rates).sum())
    variances, mixed = added**2 * (1 - rates), held.against != 0
    lump = float((added * (1 - rates)).max(initial=0))
    variance = min(lump * flow, variances[~mixed].sum()) + variances[mixed].sum() + known.noise.sum()
    return at_least(flow - constant, float(variance), Z)


def _read(
    settings: Settings,
    model: Model,
    positive: Sparsifier,
    negative: WholeGraph,
    sample: PairSample,
    count: Census,
) -> Rejoined:
    """The two signs' rows, or the error that names a budget in which both fit."""
    sparse, against, pairs = positive.read_signed(), negative.read(), sample.read()
    if sparse and against and (sparse.whole or (sparse.depth and pairs.rate and not model.complete)):
        return rejoin(sparse.sampled(), against)
    size = count.size(pairs)
    needed = positive.memory_for(size, whole=model.complete) / positive.memory
    if against is None:
        edges = min(size.rows, size.vertices**2 / 2)
        needed = max(
            needed, negative.memory_needed(edges, size.name_rows / ROWS_PER_USUAL_NAME) / negative.spec.memory
        )
    what = "keeps every negative edge, as any such ratio requires (Theorem 16), and some for each vertex"
    raise too_large(settings, needed * settings.memory, what)
