"""Method `restream` for cuts: each pass weighs the present sides, and sums each vertex's pull."""

from dataclasses import replace
from functools import partial

import numpy as np

from cutstream.operators import Counter, Feedback, Finalizer, HashRouter, Transform
from cutstream.operators.cuts import motion, pass_sums
from cutstream.operators.cuts.keeping import price_of_a_move
from cutstream.operators.cuts.pass_sums import GROUPS, HUBS
from cutstream.operators.cuts.progress import (
    BYTES_BESIDES,
    BYTES_EACH,
    PRICE_BYTES,
    Figures,
    Progress,
    log_degrees,
)
from cutstream.operators.restream import (
    Degrees,
    Locator,
    Sums,
    first_pass,
    has_room,
    known_vertices,
    pass_limit,
)
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.operators.solvers.stable_labels import UNKNOWN, stable_sides, starting_sides
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Sink
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.result import Answer, Solution
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each

GUARANTEE = "The estimate is the exact weight of a real cut, and the upper bound is proved."
PASSES = "12, or --passes: one lists the vertices, and each of the others weighs the sides and improves them"

_PRICE_STEP = 0.8
_LOYALTY = 0.02  # In a warm start, this part of a vertex's degree pulls it to the side that it has.


def build(settings: Settings, learnt: Learnt | None, *, directed: bool) -> Sink:
    edges = HashRouter()
    if learnt is None:
        return Feedback(partial(begin, directed), **first_pass(settings, edges, directed=directed))
    progress = Progress.recall(learnt)
    located, each, wall = Transform(edges, Locator(progress.keys)), progress.keys.shape, progress.figures.wall
    adders = {"between": ((GROUPS, GROUPS), partial(pass_sums.add_between, progress.groups(settings.seed)))}
    if len(progress.prices):
        adders["leanings"] = each, partial(pass_sums.add_leanings, progress.prices, _parts(wall))
    last = progress.figures.number >= pass_limit(settings) or progress.figures.worth == progress.figures.upper
    if not last:
        adders["pulls"] = each, partial(pass_sums.add_pulls, progress.positions, wall * directed)
    sums = {name: Counter(located, partial(Sums, *adder), share=1) for name, adder in adders.items()}
    if last:
        return Finalizer(partial(finish, directed, progress), **sums)
    return Feedback(partial(advance, directed, progress), **sums)


def begin(directed: bool, settings: Settings, totals: Totals, degrees: Degrees, count: VertexCount) -> Learnt:
    """Give each vertex its first position."""
    total = totals.total()
    rows = known_vertices(settings, degrees, count, bytes_each=BYTES_EACH, besides=BYTES_BESIDES)
    keys, sizes = rows[:, 0].copy(), rows[:, 1:].sum(axis=1)
    wall = min(127, (2**62 - 1) // int(sizes.max(initial=1)))
    hubs = np.argsort(-sizes, kind="stable")[:HUBS].copy()
    aims, upper, prices = _noise(settings, keys, 1), totals.positive, np.empty(0, np.int8)
    if directed:
        gaps = rows[:, 1] - rows[:, 2]
        biases = np.divide(gaps, sizes, dtype=np.float32)
        aims = aims / 32 + biases
        upper = _most_directed(gaps, 2, total)
        if has_room(degrees, count, len(keys) * (BYTES_EACH + PRICE_BYTES) + BYTES_BESIDES):
            prices = np.rint(_PRICE_STEP * _parts(wall) / 2 * biases).astype(np.int8)
    else:
        # Sides that spread from one vertex agree with each other, where those from several would collide.
        aims /= 128
        aims[hubs[:1]] = 1
    if (earlier := starting_sides(keys)) is not None:
        aims = np.where(earlier == UNKNOWN, aims / 128, 2 * earlier - 1)
    positions = _rounded(aims, wall)
    figures = Figures(2, wall, totals.positive, totals.negative, -total, upper, int(earlier is not None))
    best = np.packbits(positions > 0)
    return Progress(figures, keys, log_degrees(sizes), positions, positions, best, hubs, prices).learnt()


def advance(
    directed: bool,
    progress: Progress,
    settings: Settings,
    between: Sums,
    pulls: Sums,
    leanings: Sums | None = None,
) -> Learnt:
    """Keep the best cut, and move every vertex with its pull."""
    progress = _weighed(directed, progress, settings, between, leanings)
    figures, degrees, prices = progress.figures, progress.degrees, progress.prices
    wall, slopes = np.float32(figures.wall), pulls.counters.astype(np.float32)
    slopes /= wall
    stage = 1.0 if figures.warm else (figures.number - 1) / (pass_limit(settings) - 2)
    if figures.warm:
        slopes += _LOYALTY * np.where(progress.best_sides, degrees, -degrees)
    net = (figures.positive - figures.negative) / (figures.positive + figures.negative)
    noise = _noise(settings, progress.keys, figures.number)
    aims = motion.move(progress.positions / wall, progress.before / wall, slopes, degrees, noise, stage, net)
    if leanings:
        raised = prices + _PRICE_STEP * np.divide(leanings.counters, degrees, dtype=np.float32)
        prices = np.rint(raised).clip(-127, 127).astype(np.int8)
    return replace(
        progress,
        figures=figures._replace(number=figures.number + 1),
        positions=_rounded(aims, figures.wall),
        before=progress.positions,
        prices=prices,
    ).learnt()


def finish(
    directed: bool, progress: Progress, settings: Settings, between: Sums, leanings: Sums | None = None
) -> Answer:
    """Report the best cut of all the passes."""
    progress = _weighed(directed, progress, settings, between, leanings)
    figures, sides = progress.figures, progress.best_sides.astype(np.int64)
    return Answer(
        method="restream",
        estimate=figures.worth / settings.unit,
        lower=figures.worth / settings.unit,
        upper=figures.upper / settings.unit,
        confidence=1,
        guarantee=GUARANTEE,
        total=(figures.positive + figures.negative) / settings.unit,
        details={"vertices": len(sides)},
        solution=Solution(None, sides if directed else stable_sides(progress.keys, sides), progress.keys),
    )


def _weighed(
    directed: bool, progress: Progress, settings: Settings, between: Sums, leanings: Sums | None
) -> Progress:
    """With the best cut and the least bound that this pass or any before it has shown."""
    figures, best, groups = progress.figures, progress.best_sides, progress.groups(settings.seed)
    total, worth, upper = figures.positive + figures.negative, figures.worth, figures.upper
    price = figures.warm * price_of_a_move(total, len(best))
    for group_sides in (progress.group_sides(), pass_sums.best_sides(between.counters, directed=directed)):
        sides, weight = (
            group_sides[groups],
            pass_sums.cut_weight(between.counters, group_sides, directed=directed),
        )
        if not directed and 2 * np.count_nonzero(sides != best) > len(best):
            sides = ~sides
        if weight - worth > price * np.count_nonzero(sides != best):
            best, worth = sides, weight
    if leanings:
        upper = min(upper, _most_directed(leanings.counters, _parts(figures.wall), total))
    return replace(progress, figures=figures._replace(worth=worth, upper=upper), best=np.packbits(best))


def _most_directed(leanings: Ints, parts: int, total: int) -> int:
    """No directed cut weighs more, if these are the leanings from some split of each arc into `parts`."""
    sizes = np.abs(leanings)
    return (parts * total + (int((sizes >> 32).sum()) << 32) + int((sizes & 0xFFFFFFFF).sum())) // (2 * parts)


def _parts(wall: int) -> int:
    return (wall + 1) // 2


def _noise(settings: Settings, keys: Ints, number: int) -> Array:
    hashes = uniform_each(salt(settings.seed, f"restream noise {number}"), keys)
    return hashes.astype(np.float32) * np.float32(2 / HASH_RANGE) - 1


def _rounded(aims: Array, wall: int) -> Array:
    """No position is 0, where it would have no side and pull on nothing."""
    sizes = np.rint(np.abs(aims) * wall).clip(1, wall).astype(np.int8)
    return np.where(aims > 0, sizes, -sizes)
