"""The cut of a graph that is held whole, and what to say of one that is not."""

from dataclasses import dataclass, replace

import numpy as np

from cutstream.operators.advice import try_memory
from cutstream.operators.cuts.problem import SpinProblem
from cutstream.operators.cuts.solve import earlier_spins, solve
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.operators.solvers import eigenvalues
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.bounds import CONFIDENCE
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.topology import WholeInput

GUARANTEE = "The estimate is the exact weight of a real cut of the whole graph, and the upper bound is proved"

WHOLE_INPUT = WholeInput(lambda sketches: sketches["graph"].held, footprint=26)
"""`python -m benchmarks.cuts_scale` measures the footprint, which is largest for a grid."""


@dataclass(frozen=True)
class WholeCut:
    """Weights are whole multiples of `grain` units, as every cut's is."""

    graph: EdgeList
    grain: int
    sides: Ints
    weight: int
    upper: int
    certain: bool

    @classmethod
    def of(cls, graph: EdgeList, seed: int, *, directed: bool, hint: Array | None = None) -> "WholeCut":
        grain = int(np.gcd.reduce(graph.weights)) or 1
        weights, step = graph.weights // grain, 4 if directed else 2
        problem = SpinProblem.of_cut(graph.vertices, graph.tails, graph.heads, weights, directed=directed)
        hint = np.sign(problem.fields).astype(np.int8) if hint is None else hint
        solved = solve(problem, hint, seed, step=step, earlier=earlier_spins(graph.keys))
        at_tails, at_heads = solved.spins[graph.tails], solved.spins[graph.heads]
        weight = int(weights.sum(where=at_tails > at_heads if directed else at_tails != at_heads))
        sides = (solved.spins > 0).astype(np.int64)
        return cls(graph, grain, sides, weight, weight + solved.gap // step, solved.certain)

    def proved_below(self, upper: int) -> "WholeCut":
        return replace(self, upper=upper, certain=True) if upper <= self.upper else self

    def answer(self, settings: Settings, total: int) -> Answer:
        weight, upper = (grains * self.grain / settings.unit for grains in (self.weight, self.upper))
        return Answer(
            method="offline",
            estimate=weight,
            lower=weight,
            upper=upper,
            confidence=1 if self.certain else CONFIDENCE,
            guarantee=GUARANTEE + ("." if self.certain else f" but for a chance of {eigenvalues.RISK:g}."),
            total=total / settings.unit,
            details={"vertices": self.graph.vertices, "edges": len(self.graph.weights)},
            solution=self.graph.solution(self.sides),
        )


def read_whole(settings: Settings, graph: WholeGraph) -> EdgeList:
    """For method `offline`, which has nothing else to answer from."""
    if (edges := graph.read()) is None:
        raise UserError(
            f"method offline holds the whole graph, which does not fit in {format_size(settings.memory)}; "
            f"{ways_to_sides(settings, graph)}"
        )
    return edges


def ways_to_sides(settings: Settings, graph: WholeGraph, edges: float = 0, names: float = 0) -> str:
    """For a graph that has overflowed. `edges` and `names` are as for `WholeGraph.memory_needed`."""
    more = try_memory(settings, graph.memory_needed(edges, names), graph.spec.memory)
    return f"hold only the vertices, with --method restream or in one pass --method sides, or {more}"


def refuse_negative_edges(graph: EdgeList, place: str) -> None:
    """`place` has a {} for the name of each end."""
    for edge in np.flatnonzero(graph.weights < 0)[:1]:
        ends = map(quoted, graph.spell(graph.keys[[graph.tails[edge], graph.heads[edge]]]))
        raise UserError(f"more weight was deleted than inserted {place.format(*ends)}")
