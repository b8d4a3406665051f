"""From merged sketches to an answer or an oracle, by way of whichever sample the method draws."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.euclidean import grid, picture, quadtree, uniform
from cutstream.topologies.euclidean.cell_table import CELL_BYTES
from cutstream.topologies.euclidean.census import Population
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.linear import UniformPoints
from cutstream.topologies.euclidean.options import NORM, PROJECT
from cutstream.topologies.euclidean.oracle import CutOracle
from cutstream.topologies.euclidean.projection import distortion
from cutstream.topologies.euclidean.sample import PointSample
from cutstream.topologies.euclidean.sample_bounds import WeighedCut, fit, weigh

WHOLE_GUARANTEE = (
    "The estimate is the exact weight of a real cut of all the points, and a certificate proves that no cut "
    "exceeds the upper bound."
)

_WEIGHED = (
    "The estimate is the exact weight of a real cut of all the points; the upper bound is from a sample."
)
_HELD = (
    "All the points are held, but they are too many to pair up: the estimate and bounds are from a sample."
)
_PROJECTED = " That is after projection, and the bounds are widened to allow for it."
_NO_SOLUTION = "the points are not kept; use --save STATE, and then cutstream assign STATE FILE"

_USEFUL_SAMPLE = 32
_SAMPLERS: dict[str, tuple[Callable[..., PointSample], str]] = {
    "grid": (grid.draw, grid.GUARANTEE),
    "quadtree": (quadtree.draw, quadtree.GUARANTEE),
    "uniform": (uniform.draw, uniform.GUARANTEE),
}


def solve(settings: Settings, **sketches: Any) -> Answer:
    """Weight the sample, cut it, and bound the optimum."""
    population = _population(settings, sketches)
    if not population.size:
        return Answer(settings.method, 0, 0, 0, 1, "There are no points.", 0, solution=_NO_SOLUTION)
    sample, target = draw(settings, sketches), PROJECT.value(settings)
    risk = (1 - CONFIDENCE) / (4 if target else 2)
    found = weigh(sample, population.size, _norm(settings), settings.seed, risk)
    bounds, guarantee = found.bounds, _guarantee(settings, sample, found)
    if target:
        shrunk, grown = distortion(target, risk)
        bounds = Bounds(bounds.lower / grown, bounds.estimate, bounds.upper / shrunk, CONFIDENCE)
        guarantee += _PROJECTED
    details = {"dimension": population.dimension, "sample": len(sample)}
    if population.strays:
        fate = "taken as if padded with zeros" if target else "left out"
        remark = f"Points whose dimension is not {population.dimension} were {fate}: {population.strays:,}."
        notes.warning("%s", remark)
        guarantee += " " + remark
        details["other_dimensions"] = population.strays
    whole = settings.method == "auto" and sample.complete
    return Answer(
        method="offline" if whole else _sampler(settings),
        estimate=bounds.estimate,
        lower=bounds.lower,
        upper=bounds.upper,
        confidence=bounds.confidence,
        guarantee=guarantee,
        total=population.size,
        details=details,
        solution=_NO_SOLUTION,
        picture=lambda: picture.of_cut(found.cut, projected=bool(target)),
    )


def oracle(settings: Settings, sketches: Mapping[str, Any]) -> CutOracle:
    """The cut whose weight `solve` estimates."""
    population = _population(settings, sketches)
    if not population.size:
        raise UserError("the state holds no points, so there is no cut to place others in")
    cut, _ = fit(draw(settings, sketches), _norm(settings), settings.seed)
    return CutOracle(cut, population.dimension, settings)


def draw(settings: Settings, sketches: Mapping[str, Any]) -> PointSample:
    """The method's weighted sample, with each point's probability."""
    population = _population(settings, sketches)
    population = replace(population, dimension=PROJECT.value(settings) or population.dimension)
    samplers = {name: sketch for name, sketch in sketches.items() if name != "census"}
    sample = _SAMPLERS[_sampler(settings)][0](population, _norm(settings), **samplers)
    if len(sample) < 2 and not (len(sample) and sample.complete):
        needed = format_size(_memory_for(settings, population.dimension))
        raise UserError(
            f"--memory is too small to sample points of dimension {population.dimension}; "
            f"try --memory {needed}, or lower the dimension with --project"
        )
    return sample


def _memory_for(settings: Settings, dimension: int) -> float:
    """For a sample of some use. Each sampler has over a quarter of a budget of this size."""
    if _sampler(settings) == "quadtree":
        needed = UniformPoints.memory_for(_USEFUL_SAMPLE, dimension)
    else:
        needed = _USEFUL_SAMPLE * (CELL_BYTES + 8 * dimension)
    return max(4 * needed, 2 * settings.memory, 32 << 10)


def _population(settings: Settings, sketches: Mapping[str, Any]) -> Population:
    population: Population = sketches["census"].read()
    if settings.deletes and not population.size and sketches["uniform"].read().rows.size:
        raise UserError("some point was deleted more often than inserted; every digit must match")
    # Once projected, the strays cannot be told from the rest.
    return (
        replace(population, size=population.size + population.strays)
        if PROJECT.value(settings)
        else population
    )


def _guarantee(settings: Settings, sample: PointSample, found: WeighedCut) -> str:
    if found.exact:
        return WHOLE_GUARANTEE if found.bounds.certain else _WEIGHED
    return _HELD if sample.complete else _SAMPLERS[_sampler(settings)][1]


def _sampler(settings: Settings) -> str:
    if settings.method == "auto":
        return "quadtree" if settings.deletes else "grid"
    return settings.method


def _norm(settings: Settings) -> Norm:
    return Norm(float(NORM.value(settings)))
