"""The operator graph of each method."""

from dataclasses import replace
from functools import partial

from cutstream.operators import Counter, Finalizer, HashRouter, Sampler, Transform
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Stateful
from cutstream.pipeline.core.topology import Method, Topology
from cutstream.pipeline.events.points import Points
from cutstream.topologies.euclidean import answers, grid, quadtree, uniform
from cutstream.topologies.euclidean.census import Census
from cutstream.topologies.euclidean.demo import deliveries
from cutstream.topologies.euclidean.linear import AllPoints, LightParts, UniformPoints
from cutstream.topologies.euclidean.options import DIMENSION, NORM, PROJECT
from cutstream.topologies.euclidean.projection import project_batch
from cutstream.topologies.euclidean.ranks import rank_points
from cutstream.topologies.euclidean.repeats import Repeats
from cutstream.topologies.euclidean.spread import Extent, Moments
from cutstream.topologies.euclidean.tree import HALF_RANGE, Quadtree, hash_cells


def _small(settings: Settings) -> float:
    """The share, beside 100 for the samplers, of a counter that has no use for more than 2KiB."""
    return min(4, 100 * 2048 / settings.memory)


def _ranked(settings: Settings) -> tuple[Counter, Transform]:
    """How every method starts."""
    if PROJECT.value(settings) and NORM.value(settings) != 2:
        raise UserError("--project keeps only ℓ2 distances, so it cannot go with another --norm")
    points = HashRouter()
    census = Counter(points, Census, share=_small(settings))
    return census, Transform(
        Transform(points, project_batch) if PROJECT.value(settings) else points, rank_points
    )


def _uniform_sampler(ranked: Transform, settings: Settings, share: float) -> dict[str, Stateful]:
    return {
        "uniform": Sampler(ranked, uniform.LowestRanks, share=share),
        "extent": Counter(ranked, Extent, share=_small(settings) / 4),
    }


def _linear_samplers(ranked: Transform, settings: Settings, share: float) -> dict[str, Stateful]:
    UniformPoints.check(0.4 * share / 100 * settings.memory)  # before a smaller table refuses without advice
    tree = Quadtree.of(settings)
    samplers: dict[str, Stateful] = {
        "uniform": Sampler(ranked, UniformPoints, share=0.4 * share),
        "light_parts": Sampler(
            Transform(ranked, hash_cells), partial(LightParts, tree=tree), share=0.55 * share
        ),
        "moments": Counter(ranked, partial(Moments, tree=tree), share=_small(settings)),
    }
    if settings.deletes:
        samplers["repeats"] = Counter(ranked, partial(Repeats, tree=tree), share=0.05 * share)
    return samplers


def _auto(settings: Settings) -> Finalizer:
    """Hold every distinct point while they fit; beyond that use grid, or under --deletes quadtree."""
    if not settings.deletes:
        return _grid(settings)  # Its finest grid has a cell for each distinct point.
    census, ranked = _ranked(settings)
    whole = Sampler(ranked, AllPoints, share=25)
    return Finalizer(answers.solve, census=census, whole=whole, **_linear_samplers(ranked, settings, 75))


def _grid(settings: Settings) -> Finalizer:
    """Count the cells of the finest grid that fits, and sample from each."""
    census, ranked = _ranked(settings)
    cells = Sampler(ranked, grid.GridCells, share=50)
    return Finalizer(answers.solve, census=census, cells=cells, **_uniform_sampler(ranked, settings, 50))


def _quadtree(settings: Settings) -> Finalizer:
    """Sample points by their distance from the rest in a quadtree, with linear sketches."""
    census, ranked = _ranked(settings)
    return Finalizer(answers.solve, census=census, **_linear_samplers(ranked, settings, 100))


def _uniform(settings: Settings) -> Finalizer:
    """Sample points uniformly, as a baseline."""
    census, ranked = _ranked(settings)
    return Finalizer(answers.solve, census=census, **_uniform_sampler(ranked, settings, 100))


def _events(settings: Settings) -> Points:
    points = Points(settings, DIMENSION.value(settings))
    if settings.deletes or settings.method == "quadtree":
        return replace(
            points, limit=HALF_RANGE / settings.unit, limit_hint=" for the quadtree; lower --decimals"
        )
    return points


EUCLIDEAN = Topology(
    name="euclidean",
    title="Maximum cut of points",
    description=(
        "Split the points into two sides so that the distances between the sides add up to the most."
    ),
    events=_events,
    demo=deliveries,
    methods={
        "auto": Method(
            _auto,
            f"Up to 4,096 distinct points: {answers.WHOLE_GUARANTEE} Beyond: as for grid or quadtree.",
            deletes=True,
        ),
        "grid": Method(_grid, grid.GUARANTEE),
        "quadtree": Method(_quadtree, quadtree.GUARANTEE, deletes=True, theory=quadtree.THEORY),
        "uniform": Method(_uniform, uniform.GUARANTEE),
    },
    options=(NORM, PROJECT, DIMENSION),
    part_of_total=False,
    labeller=answers.oracle,
)
