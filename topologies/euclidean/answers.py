"""From merged sketches to an answer or an oracle, by way of whichever sample the method draws."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import CONFIDENCE
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.euclidean import grid, picture, quadtree, uniform
from cutstream.topologies.euclidean.census import Population
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.judging import Verdict, fit, judge
from cutstream.topologies.euclidean.options import NORM, PROJECT
from cutstream.topologies.euclidean.oracle import CutOracle
from cutstream.topologies.euclidean.projection import distortion
from cutstream.topologies.euclidean.sample import PointSample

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
    verdict = judge(sample, population.size, _norm(settings), settings.seed, risk)
    guarantee = _guarantee(settings, sample, verdict)
    if target:
        shrunk, grown = distortion(target, risk)
        verdict = replace(verdict, lower=verdict.lower / grown, upper=verdict.upper / shrunk, certain=False)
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
        estimate=verdict.estimate,
        lower=verdict.lower,
        upper=verdict.upper,
        confidence=1 if verdict.certain else CONFIDENCE,
        guarantee=guarantee,
        total=population.size,
        details=details,
        solution=_NO_SOLUTION,
        picture=lambda: picture.of_cut(verdict.cut, projected=bool(target)),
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
        advice = "raise it, or lower the dimension with --project"
        raise UserError(
            f"--memory is too small to sample points of dimension {population.dimension}; {advice}"
        )
    return sample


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


def _guarantee(settings: Settings, sample: PointSample, verdict: Verdict) -> str:
    if verdict.exact:
        return WHOLE_GUARANTEE if verdict.certain else _WEIGHED
    return _HELD if sample.complete else _SAMPLERS[_sampler(settings)][1]


def _sampler(settings: Settings) -> str:
    if settings.method == "auto":
        return "quadtree" if settings.deletes else "grid"
    return settings.method


def _norm(settings: Settings) -> Norm:
    return Norm(float(NORM.value(settings)))
