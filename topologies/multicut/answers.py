"""From the sparsifier to a multicut, with its bounds."""

from dataclasses import replace

import numpy as np

from cutstream.operators.sketches.census import Census, too_large
from cutstream.operators.sketches.sparsifier import Sparse, Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import PairCount, VertexCount
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.operators.solvers.multicut import Multicut, minimum_multicut, theorem_ratio
from cutstream.operators.solvers.network import Network
from cutstream.operators.solvers.stable_labels import stable_clusters, starting_clusters
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.multicut import picture, sampled
from cutstream.topologies.multicut.search import isolate, lighten
from cutstream.topologies.multicut.terminals import TerminalDegrees, Terminals
from cutstream.topologies.multicut.unseen import scale_of

WHOLE_GUARANTEE = (
    "The estimate is the exact weight of a real multicut, and the lower bound is the value of a feasible "
    "flow between the pairs."
)
SPARSE_GUARANTEE = (
    "The components separate every pair. The cut's weight and the flow are estimated from a cut sparsifier, "
    "with bounds whose rate is measured, not proved."
)
THEORY = "Õ(n/ε² + κ) space and Õ(n²/ε⁷) time, for a cut within O(log κ) of the optimum with κ pairs."


def solve(
    settings: Settings, totals: Totals, sparsifier: Sparsifier, degrees: TerminalDegrees, count: Census
) -> Answer:
    """Pack a flow, grow regions under its lengths, and lighten that cut by local search."""
    total = totals.total()
    if (sparse := sparsifier.read()) is None:
        raise too_large(settings, sparsifier.memory_for(count.size()) * settings.memory / sparsifier.memory)
    return _answer(settings, total, degrees, sparse, None if sparse.whole else sparsifier)


def solve_offline(
    settings: Settings,
    totals: Totals,
    graph: WholeGraph,
    degrees: TerminalDegrees,
    count: VertexCount,
    pairs: PairCount,
) -> Answer:
    """Pack a flow in the whole graph, grow regions, and lighten that cut by local search."""
    total = totals.total()
    if (whole := graph.read()) is None:
        needed = graph.memory_needed(pairs.at_most(), count.at_most())
        raise too_large(settings, needed * settings.memory / graph.spec.memory, "holds every edge")
    return _answer(settings, total, degrees, Sparse.exact(whole), None)


def _answer(
    settings: Settings, total: int, degrees: TerminalDegrees, read: Sparse, sampler: Sparsifier | None
) -> Answer:
    """`sampler` is what the graph was read from, if that is only a sample."""
    if (read.graph.weights < 0).any() or (degrees.sums < 0).any():
        raise UserError("more weight was deleted from an edge than was inserted")
    terminals, seed = degrees.terminals, salt(settings.seed, "multicut")
    sparse = replace(read, graph=terminals.added_to(read.graph))
    graph = sparse.graph
    places = np.searchsorted(graph.keys, terminals.keys)
    capacities = graph.weights if sparse.whole else sparse.weights
    network = Network(graph.vertices, graph.tails, graph.heads, capacities, *places[terminals.pairs.T])
    known = np.full(graph.vertices, np.nan)
    known[places] = degrees.sums

    isolating, ceiling = isolate(network, known)
    grown, labels = _search(network, [isolating, *_earlier_cut(network, graph.keys)], seed)
    details = {
        "pairs": len(terminals.pairs),
        "absent": _absent(terminals, degrees, total),
        "relaxation": plain_number(min(grown.relaxation, network.cut(labels)) / settings.unit),
        "rounded": plain_number(network.cut(grown.labels) / settings.unit),
    }
    if sampler is None:
        weight = network.cut(labels)
        bounds, guarantee = Bounds(min(grown.flow, weight), weight, weight), WHOLE_GUARANTEE
        if weight <= theorem_ratio(len(terminals.pairs)) * bounds.lower:
            guarantee += " They are within Theorem 8's ratio, 3·ln(pairs + 1)."
    else:
        lower, guarantee = sampled.lower_bound(network, sparse, grown.flow, labels, seed), SPARSE_GUARANTEE
        scale = scale_of(sampler, read, graph.keys)
        _, rival = _search(sampled.evened(network, sparse, known, total), [isolating], seed)
        cuts = [
            (each, sampled.weigh(network, sparse, scale, known, each)) for each in (labels, rival, isolating)
        ]
        labels, best = min(cuts, key=lambda cut: sampled.cautious(cut[1]))
        upper = round(min(total, ceiling, best.upper))
        bounds = Bounds(min(lower, upper), min(max(round(best.estimate), lower), upper), upper, CONFIDENCE)
        details["epsilon"] = round(float(sparse.epsilon), 3)
    numbering = stable_clusters(graph.keys, labels)
    return Answer(
        method="offline" if sparse.whole else "sparsifier",
        estimate=bounds.estimate / settings.unit,
        lower=bounds.lower / settings.unit,
        upper=bounds.upper / settings.unit,
        confidence=bounds.confidence,
        guarantee=guarantee,
        total=total / settings.unit,
        details={
            "vertices": graph.vertices,
            "edges": len(graph.weights),
            "components": int(labels.max(initial=-1)) + 1,
            **details,
        },
        solution=replace(graph.solution(numbering.labels), next_label=numbering.next_label),
        picture=lambda: picture.of_components(graph, capacities, labels, settings.unit),
    )


def _search(network: Network, rivals: list[Ints], seed: int) -> tuple[Multicut, Ints]:
    """What region growing gives, and the lightest multicut that is found from that or from its rivals."""
    grown = minimum_multicut(network, seed)
    labels = min(*reversed(rivals), grown.labels, key=network.cut)
    return grown, lighten(network, labels, seed) if network.cut(labels) > grown.flow else labels


def _earlier_cut(network: Network, keys: Ints) -> list[Ints]:
    """That of --previous, if it still separates every pair."""
    if (clusters := starting_clusters(keys)) is None or not network.separates(clusters):
        return []
    return [network.components(clusters)]


def _absent(terminals: Terminals, degrees: TerminalDegrees, total: int) -> int:
    """How many of the pairs' vertices have no edge. Each is separated for free, and may be a misspelling."""
    absent = np.flatnonzero(degrees.sums == 0)
    if len(absent) and total:
        name = quoted(terminals.names[absent[0]])
        notes.warning("no edge touches %d of the vertices in --pairs, such as %s", len(absent), name)
    return len(absent)
