"""Method `sides`: a real cut in one pass, from a few sums for each vertex.

The sums and one sample of edges propose some cuts, and another sample weighs them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from cutstream.operators import Counter, Finalizer, Sampler
from cutstream.operators.advice import try_memory
from cutstream.operators.cuts.problem import SpinProblem
from cutstream.operators.cuts.sides_sketches import (
    SUMS_SHARE_UNDER_DELETES,
    NamedSums,
    PlainSample,
    VertexRows,
)
from cutstream.operators.cuts.solve import earlier_spins, solve
from cutstream.operators.cuts.weighing import weigh
from cutstream.operators.edge_list import Adjacency
from cutstream.operators.sketches.edge_sample import chances
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.operators.solvers.stable_labels import stable_sides
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.bounds import CONFIDENCE
from cutstream.pipeline.core.graph import Router, Transform
from cutstream.pipeline.core.result import Answer, Solution

GUARANTEE = (
    "The estimate and the lower bound are for the sides that are given, weighed on sampled edges that did "
    "not help to choose them, and the upper bound is proved."
)

_EFFORT = 0.05  # A sample's noise is larger than what a long search would add.
_GRAINS = 2.0**50


@dataclass(frozen=True)
class Evidence:
    """What a topology reads from its sums for each vertex."""

    fields: Floats
    """How much each vertex would rather be on side 1, for all that the sums know."""
    cuts: Mapping[str, Array]
    """Spins that are worth weighing, by name."""
    upper: int


@dataclass(frozen=True)
class Sums:
    """A topology's sums for each vertex."""

    rows: VertexRows
    width: int
    read: Callable[[Ints, Totals], Evidence]
    directed: bool


def build(settings: Settings, edges: Router | Transform, sums: Sums) -> Finalizer:
    weighing = 18 if settings.deletes else 10  # An ℓ0 sample holds few edges, and the bound needs them most.
    return Finalizer(
        partial(choose, sums),
        totals=Counter(edges, Totals),
        vertices=Counter(edges, partial(NamedSums, sums.rows, sums.width), share=64),
        count=Counter(edges, VertexCount, share=4),
        fitting=Sampler(edges, partial(PlainSample, "sides fitting", sums.directed), share=32 - weighing),
        weighing=Sampler(edges, partial(PlainSample, "sides weighing", sums.directed), share=weighing),
    )


@dataclass(frozen=True)
class _Edges:
    tails: Ints
    heads: Ints
    signs: Ints
    sizes: Floats
    chances: Floats

    @classmethod
    def of(cls, sketch: PlainSample, keys: Ints) -> Self:
        sample = sketch.read()
        _, u, v, positive, sizes, _ = sample.rows.T
        tails, heads = positions(keys, u), positions(keys, v)
        if (sizes <= 0).any() or (tails < 0).any() or (heads < 0).any():
            raise UserError("more weight was deleted than inserted on some edge")
        return cls(
            tails, heads, 2 * positive - 1, sizes.astype(float), chances(sample, by_weight=sketch.by_weight)
        )

    def satisfied(self, spins: Array, *, directed: bool) -> Bools:
        at_tails, at_heads = spins[self.tails], spins[self.heads]
        return at_tails > at_heads if directed else self.signs * at_tails * at_heads < 0


def choose(
    sums: Sums,
    settings: Settings,
    totals: Totals,
    vertices: NamedSums,
    count: VertexCount,
    fitting: PlainSample,
    weighing: PlainSample,
) -> Answer:
    """Propose some cuts, and take the one that weighs most."""
    total, rows = totals.total(), _all_vertices(settings, vertices, count)
    keys, evidence = rows[:, 0].copy(), sums.read(rows, totals)
    fitted, held_out = _Edges.of(fitting, keys), _Edges.of(weighing, keys)
    earlier = earlier_spins(keys)
    cuts = {**evidence.cuts, **_fitted_cuts(sums, evidence, fitted, total, settings.seed, earlier)}
    if earlier is not None:
        cuts["previous"] = np.where(earlier == 0, cuts["cautious"], earlier)
    risk = (1 - CONFIDENCE) / len(cuts)

    sizes = held_out.sizes / held_out.chances
    satisfied = {name: held_out.satisfied(spins, directed=sums.directed) for name, spins in cuts.items()}
    usual = "cautious" if earlier is None else "previous"

    def advantage(name: str) -> float:
        """Over the usual choice, less a standard error, so that no cut wins by the sample's luck alone."""
        terms = sizes * satisfied[name] - sizes * satisfied[usual]
        return float(terms.sum()) - math.sqrt(float((1 - held_out.chances) @ np.square(terms)))

    best = max([usual, *cuts], key=advantage)
    weight = weigh(sizes, held_out.chances, satisfied[best], total, risk, by_weight=weighing.by_weight)
    sides = (cuts[best] > 0).astype(np.int64)
    # Under deletions the sample may miss heavy pairs, which are then taken to fare as in a random cut.
    seen = 1.0 if weighing.by_weight else min(1, (sizes.sum() + 2 * math.sqrt(sizes @ sizes)) / (total or 1))
    likely = max(seen * weight.estimate + (1 - seen) * total / (4 if sums.directed else 2), weight.lower)
    lower, estimate = (min(float(part) - totals.negative, evidence.upper) for part in (weight.lower, likely))
    return Answer(
        method="sides",
        estimate=estimate / settings.unit,
        lower=lower / settings.unit,
        upper=evidence.upper / settings.unit,
        confidence=1 if weight.certain else CONFIDENCE,
        guarantee=GUARANTEE,
        total=total / settings.unit,
        details={
            "best_cut": best,
            "vertices": len(keys),
            "sampled_edges": len(fitted.sizes) + len(held_out.sizes),
        },
        solution=Solution(vertices.names(keys), sides if sums.directed else stable_sides(keys, sides), keys),
    )


def _fitted_cuts(
    sums: Sums, evidence: Evidence, edges: _Edges, total: int, seed: int, earlier: Array | None
) -> dict[str, Array]:
    """Solve the sampled edges among the fields: as standing for themselves alone, and for all the edges.

    The second suits only a sample that has several edges for each vertex.
    """
    # A directed cut's fields are exact. Those of an undirected one stand in for the edges that were missed.
    fields = evidence.fields * (1 if sums.directed else max(1 - float(edges.sizes.sum()) / (total or 1), 0))
    cuts = {}
    for name, sizes in (("cautious", edges.sizes), ("sampled", edges.sizes / edges.chances)):
        grains = _GRAINS / (float(sizes.sum() + np.abs(fields).sum()) or 1)
        graph = Adjacency.of(
            len(fields), edges.tails, edges.heads, edges.signs * (grains * sizes).astype(np.int64)
        )
        problem, hint = (
            SpinProblem(graph, (grains * fields).astype(np.int64)),
            np.sign(evidence.fields).astype(np.int8),
        )
        cuts[name] = solve(problem, hint, seed, earlier=earlier, effort=_EFFORT, prove=False).spins
        if (edges.chances == 1).all():
            break
    return cuts


def _all_vertices(settings: Settings, vertices: NamedSums, count: VertexCount) -> Ints:
    if (rows := vertices.read()) is not None:
        return rows
    needed = memory_for(count.at_most(), vertices.width, deletes=settings.deletes)
    had = vertices.spec.memory * (SUMS_SHARE_UNDER_DELETES if settings.deletes else 1)
    raise UserError(
        f"method sides holds every vertex, and they do not fit in {format_size(settings.memory)}; "
        f"{try_memory(settings, max(needed, 1.25 * had), had)}"
    )
