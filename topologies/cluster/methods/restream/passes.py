"""The operator graph of each pass."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cutstream.operators import Counter, Feedback, Finalizer, HashRouter, Sampler, Transform
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.restream import Degrees, Locator, Sums, first_pass, known_vertices, pass_limit
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Sink
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.result import Answer, Solution
from cutstream.pipeline.core.sketch import Sketch, SketchSpec
from cutstream.pipeline.core.topology import Method
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.cluster.bounds.row_bounds import APART, TOGETHER, RepeatSample, RowCost, add_rows
from cutstream.topologies.cluster.methods.restream import core, moves
from cutstream.topologies.cluster.methods.restream.progress import LEARNT_BYTES, UNPLACED, Progress, Step
from cutstream.topologies.cluster.model import Model, pairs_among, pairs_inside
from cutstream.topologies.cluster.results import Found, signed_total
from cutstream.topologies.cluster.sketches.ordered_rows import OrderedRows

GUARANTEE = (
    "The clustering is real, and a packing of conflicting cycles among a core of the vertices proves the "
    "lower bound. The estimate is its exact cost unless a pair's rows cancel or, with --signs or --complete, "
    "repeat; a sample of the pairs corrects for those."
)
_PASSES = "Up to --passes: one to list the vertices, one for a core, some for moves, and one for the cost."

_LEAST_BYTES, _MOST_BYTES = 24, 256  # of sums for each vertex
_ROOM_TO_DELETE = 8  # Linear tables take about this many times the memory for as many sums.
_SMALL_BYTES = 4 << 10
_ALWAYS_WORTH = 4 << 20


def _restream(settings: Settings, learnt: Learnt | None = None) -> Sink:
    """Solve a core of the graph, and move the vertices by sums from further passes."""
    edges, model = HashRouter(), Model.of(settings)
    if learnt is None:
        return Feedback(
            _begin, **first_pass(settings, edges), rows=Counter(edges, partial(Sums, (1,), _count_rows))
        )
    progress = Progress.recall(learnt)
    located = Transform(edges, Locator(progress.keys))
    most = max(_ALWAYS_WORTH, _MOST_BYTES * len(progress)) * (_ROOM_TO_DELETE if settings.deletes else 1)

    def sampler(sketch: Callable[..., Sketch], *arguments: object) -> Sampler:
        return Sampler(located, partial(_within(most, sketch), *arguments), share=1)

    if progress.step == Step.CORE:
        select = partial(core.core_rows, model, progress)
        rows = sampler(OrderedRows, select, progress.demands, len(progress), 1 + model.complete)
        return Feedback(partial(_solve_core, progress), rows=rows)
    if progress.step == Step.MOVE:
        select = partial(moves.pull_rows, model, progress)
        return Feedback(
            partial(_move, progress), rows=sampler(OrderedRows, select, progress.demands, len(progress), 1)
        )

    def together(batch: Batch) -> Bools:
        return progress.labels[batch["iu"]] == progress.labels[batch["iv"]]

    sums = Counter(located, partial(Sums, (2, 2), partial(add_rows, model, together)))
    return Finalizer(partial(_score, progress), sums=sums, repeats=sampler(RepeatSample, model, together))


def _count_rows(count: Ints, batch: Batch) -> None:
    count += batch["op"].sum()


def _within(most: int, sketch: Callable[..., Sketch]) -> Callable[..., Sketch]:
    """A sketch that leaves the rest of a large budget alone."""

    def limited(*arguments: Any) -> Sketch:
        spec: SketchSpec = arguments[-1]
        return sketch(*arguments[:-1], replace(spec, memory=min(spec.memory, most)))

    limited.__doc__ = sketch.__doc__
    return limited


def _begin(settings: Settings, totals: Totals, degrees: Degrees, count: VertexCount, rows: Sums) -> Learnt:
    """List the vertices."""
    signed_total(model := Model.of(settings), totals)
    room = _ROOM_TO_DELETE if settings.deletes else 1
    listed = known_vertices(
        settings, degrees, count, bytes_each=LEARNT_BYTES + room * _LEAST_BYTES, besides=room * _SMALL_BYTES
    )
    progress = Progress.first(listed[:, 0].copy(), listed[:, 1], max(int(rows.counters[0]), 0))
    return _hand_on(settings, replace(progress, labels=core.earlier_clusters(model, progress), number=1))


def _solve_core(progress: Progress, settings: Settings, rows: OrderedRows) -> Learnt:
    """Cluster the core."""
    seed = salt(settings.seed, "cluster search")
    return _hand_on(settings, core.solve_core(Model.of(settings), progress, rows.read(), seed))


def _move(progress: Progress, settings: Settings, rows: OrderedRows) -> Learnt:
    """Merge clusters and move vertices."""
    seed = salt(settings.seed, "cluster moves") >> 1
    return _hand_on(settings, moves.move(Model.of(settings), progress, rows.read(), seed))


def _hand_on(settings: Settings, progress: Progress) -> Learnt:
    progress = replace(progress, number=progress.number + 1)
    if progress.step == Step.SCORE or progress.number >= pass_limit(settings) or not len(progress):
        labels, cap = progress.labels.astype(np.int64), Model.of(settings).cap
        unplaced = np.flatnonzero(labels == UNPLACED)
        labels[unplaced] = (labels.max(initial=-1) + 1 + np.arange(len(unplaced))) % (cap or len(labels) or 1)
        progress = replace(progress, labels=labels, step=Step.SCORE)
    return progress.hand_on()


def _score(progress: Progress, settings: Settings, sums: Sums, repeats: RepeatSample) -> Answer:
    """Find what the clustering costs."""
    model, vertices, none = Model.of(settings), np.arange(len(progress)), np.empty(0, np.int64)
    rows, ours = (
        RowCost(model, sums.counters, repeats.read(), deletes=settings.deletes),
        renumber(progress.labels),
    )
    candidates: list[tuple[Ints, int | None]] = [(ours, None), (vertices, APART), (0 * vertices, TOGETHER)]
    costs = [
        (rows.cost(pairs_inside(labels), all_are=all_are), labels)
        for labels, all_are in candidates
        if model.allows(labels)
    ]
    cost, labels = min(costs, key=lambda each: each[0].estimate)
    total = pairs_among(len(progress)) if model.complete else max(round(rows.total()), cost.upper)
    found = Found(
        model, EdgeList(progress.keys, none, none, none, list), labels, cost, total, labels is not ours
    )
    answer = found.answer("restream", GUARANTEE, progress.lower)
    assert isinstance(answer.solution, Solution)
    return replace(answer, solution=replace(answer.solution, names=None))


RESTREAM = Method(_restream, GUARANTEE, deletes=True, passes=_PASSES)
