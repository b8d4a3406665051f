"""From the sparsifier to a multicut, with its bounds."""

from dataclasses import replace

import numpy as np

from cutstream.operators.sketches.sparsifier import Sparse, Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.operators.solvers.multicut import minimum_multicut, theorem_ratio
from cutstream.operators.solvers.network import Network
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.bounds import CONFIDENCE
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.multicut import picture, sampled
from cutstream.topologies.multicut.search import isolate, lighten
from cutstream.topologies.multicut.terminals import TerminalDegrees, Terminals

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
    settings: Settings, totals: Totals, sparsifier: Sparsifier, degrees: TerminalDegrees, count: VertexCount
) -> Answer:
    """Pack a flow, grow regions under its lengths, and lighten that cut by local search."""
    total, terminals, seed = totals.total(), degrees.terminals, salt(settings.seed, "multicut")
    sparse = _read(settings, sparsifier, degrees, count)
    graph = sparse.graph
    places = np.searchsorted(graph.keys, terminals.keys)
    capacities = graph.weights if sparse.whole else sparse.weights
    network = Network(graph.vertices, graph.tails, graph.heads, capacities, *places[terminals.pairs.T])
    known = np.full(graph.vertices, np.nan)
    known[places] = degrees.sums

    grown = minimum_multicut(network, seed)
    isolating, ceiling = isolate(network, known)
    labels = min(grown.labels, isolating, key=network.cut)
    if network.cut(labels) > grown.flow:
        labels = lighten(network, labels, seed)
    details = {
        "pairs": len(terminals.pairs),
        "absent": _absent(terminals, degrees, total),
        "relaxation": plain_number(min(grown.relaxation, network.cut(labels)) / settings.unit),
        "rounded": plain_number(network.cut(grown.labels) / settings.unit),
    }
    if sparse.whole:
        estimate = upper = network.cut(labels)
        lower, guarantee = grown.flow, WHOLE_GUARANTEE
        if estimate <= theorem_ratio(len(terminals.pairs)) * lower:
            guarantee += " They are within Theorem 8's ratio, 3·ln(pairs + 1)."
    else:
        cuts = [sampled.weigh(network, sparse, known, each) for each in (labels, isolating)]
        best = min(cuts, key=lambda cut: cut.cautious)
        labels, guarantee = best.labels, SPARSE_GUARANTEE
        upper = round(min(total, ceiling, *(cut.upper for cut in cuts)))
        lower = sampled.lower_bound(network, sparse, grown.flow, labels, seed)
        estimate = min(max(round(best.estimate), lower), upper)
        details["epsilon"] = round(float(sparse.epsilon), 3)
    sizes = np.bincount(labels)
    return Answer(
        method="offline" if sparse.whole else "sparsifier",
        estimate=estimate / settings.unit,
        lower=min(lower, upper) / settings.unit,
        upper=upper / settings.unit,
        confidence=1 if sparse.whole else CONFIDENCE,
        guarantee=guarantee,
        total=total / settings.unit,
        details={
            "vertices": graph.vertices,
            "edges": len(graph.weights),
            "components": len(sizes),
            **details,
        },
        solution=graph.solution(np.argsort(np.argsort(-sizes, kind="stable"))[labels]),
        picture=lambda: picture.of_components(graph, capacities, labels, settings.unit),
    )


def _read(settings: Settings, sparsifier: Sparsifier, degrees: TerminalDegrees, count: VertexCount) -> Sparse:
    if (sparse := sparsifier.read()) is None:
        vertices = float(f"{count.estimate():.2g}")
        needed = max(1.4 * vertices * sparsifier.bytes_per_vertex, 2 * settings.memory)
        raise UserError(
            f"multicut needs memory for each vertex, and about {vertices:,.0f} vertices with their names do "
            f"not fit in {format_size(settings.memory)}; try --memory {format_size(needed)}"
        )
    if (sparse.graph.weights < 0).any() or (degrees.sums < 0).any():
        raise UserError("more weight was deleted from an edge than was inserted")
    return replace(sparse, graph=degrees.terminals.added_to(sparse.graph))


def _absent(terminals: Terminals, degrees: TerminalDegrees, total: int) -> int:
    """How many of the pairs' vertices have no edge. Each is separated for free, and may be a misspelling."""
    absent = np.flatnonzero(degrees.sums == 0)
    if len(absent) and total:
        name = quoted(terminals.names[absent[0]])
        notes.warning("no edge touches %d of the vertices in --pairs, such as %s", len(absent), name)
    return len(absent)
