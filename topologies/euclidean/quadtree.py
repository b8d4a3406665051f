"""Method `quadtree`, the paper's: importance sampling from linear sketches."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutstream.operators.sketches.ranked import Sample
from cutstream.pipeline.base.arrays import Bools, Floats, Ints
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kernels.hashing import HASH_RANGE
from cutstream.topologies.euclidean.calibration import calibrated
from cutstream.topologies.euclidean.census import Population
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.linear import AllPoints, LightParts, UniformPoints
from cutstream.topologies.euclidean.point_rows import Recovered, recover
from cutstream.topologies.euclidean.repeats import Repeats
from cutstream.topologies.euclidean.sample import UNSEEN, PointSample
from cutstream.topologies.euclidean.spread import Moments
from cutstream.topologies.euclidean.tree import (
    HEAVY_SHARE,
    LEVELS,
    SPLITS,
    Quadtree,
    heavy_path,
    two_level_chances,
)

GUARANTEE = (
    "The estimate is from an importance sample that is far smaller than the paper's 1 + ε needs, so no ratio "
    "is claimed. The bounds use a normal approximation, whose rate is measured and not proved."
)
THEORY = (
    "1 + ε from O(ε⁻⁴λ⁸) samples, where λ = O(d log² Δ): with every constant at 1, about 10^42 of them for "
    "ε = 0.1, 16 dimensions and 62 levels."
)

_DAMPENING = 8  # for each dimension
_LEAST_WIDTH = 4  # leaves
_SURPRISE = 4  # standard errors


@dataclass(frozen=True)
class _LightPart:
    split: int
    bucket: int
    size: int
    sample: Sample

    def holds(self, buckets: Ints) -> Bools:
        number, level = divmod(self.split, LEVELS)
        return buckets[:, number] >> level & 1 == self.bucket


def draw(
    population: Population,
    norm: Norm,
    uniform: UniformPoints,
    light_parts: LightParts,
    moments: Moments,
    repeats: Repeats | None = None,
    whole: AllPoints | None = None,
) -> PointSample:
    """All samplers share one rank, so a point's chance is the highest rate among those that can see it."""
    rows = whole.read() if whole else None
    base = uniform.read() if rows is None else Sample(rows, HASH_RANGE)
    if base.rate == 1:
        found = recover(base.rows, population.dimension)
        return _weighted(found, np.ones(len(found.ranks))).without_repeats()

    tree = light_parts.tree
    parts = _light_parts(light_parts)
    found = recover(np.concatenate([base.rows, *(part.sample.rows for part in parts)]), population.dimension)
    if not len(recover(base.rows, population.dimension).ranks):
        return PointSample(found.points[:0], np.empty(0), np.empty(0))
    chances, buckets = np.full(len(found.ranks), base.rate), tree.buckets(Vectors.of(found.points))
    for part in parts:
        np.maximum(chances, part.sample.rate * part.holds(buckets), out=chances)
    sample, coins, blurred = _weighted(found, chances), found.ranks / HASH_RANGE, 0.0
    if repeats and not population.strays:  # Strays would have added to the sums at the wrong places.
        sample, coins, blurred = _with_repeats(sample, found, repeats)

    joins, critical = heavy_path(tree.addresses(sample.points), sample.weights)
    if 0 < np.median(np.abs(found.points - found.points[0]).max(axis=1)) < _LEAST_WIDTH / tree.unit:
        notes.warning("most points are too close for the quadtree to tell apart; raise --decimals")
    missing = _shortfall(sample, population.size)
    unseen = min(population.size, UNSEEN * (1 / base.rate - 1) + missing + blurred)
    by_tree = max(_blind_spot(sample, parts, tree, base.rate), unseen * tree.span(critical))
    scatter = moments.scatter() * norm.stretch(population.dimension)
    blind_spot = min(by_tree, math.sqrt(unseen) * scatter)  # Cauchy–Schwarz
    sample = replace(sample, blind_spot=blind_spot, coverage=1 - missing / population.size)

    # Take as many draws of Algorithm 1 as use up the uniform sample, times the tree's distortion (λ).
    by_level = two_level_chances(joins, critical, sample.weights)
    draws = _DAMPENING * population.dimension * base.rate / by_level[critical]
    allowed = np.minimum(sample.chances, draws * by_level[joins] * sample.weights * sample.chances)
    allowed[coins == 0] = sample.chances[coins == 0]
    sample = sample.subsample(coins < allowed, allowed / sample.chances)
    plain = sample.scaled_to(population.size)
    if population.strays:  # They are in the known sums, but not in the sample.
        return plain
    # A cut has at most n²/4 pairs, and the squared distances of all pairs add up to n times the scatter's.
    ceiling = population.size**1.5 / 2 * scatter
    sample = calibrated(sample, light_parts, moments, critical).scaled_to(population.size)
    return replace(sample, ceiling=ceiling, uncalibrated=plain)


def _weighted(found: Recovered, chances: Floats) -> PointSample:
    return PointSample(found.points, found.counts / chances, chances)


def _light_parts(sketch: LightParts) -> list[_LightPart]:
    """The buckets that are clearly the lighter of their two. Below the critical level none is."""
    buckets = ((split, *sketch.light_bucket(split)) for split in range(SPLITS))
    return [
        _LightPart(split, bucket, size, sketch.read(split, bucket))
        for split, bucket, size in buckets
        if 0 < size <= (1 - HEAVY_SHARE) * sketch.total
    ]


def _with_repeats(
    sample: PointSample, found: Recovered, repeats: Repeats
) -> tuple[PointSample, Floats, float]:
    """Add the often repeated points. Also gives the coins, and how many repeats may have shared a bin."""
    places, counts, among, crowding = repeats.read(found, sample.chances == 1)
    rest = sample.take(~among)
    joined = PointSample(
        np.concatenate([rest.points, places]),
        np.append(rest.weights, counts),
        np.append(rest.chances, np.ones(len(counts))),
    )
    return joined, np.append(found.ranks[~among] / HASH_RANGE, np.zeros(len(counts))), counts.sum() * crowding


def _blind_spot(sample: PointSample, parts: list[_LightPart], tree: Quadtree, least_rate: float) -> float:
    """The most that one light part's unseen points may add. Any farther out show in a higher part."""
    buckets, most = tree.buckets(Vectors.of(sample.points)), 0.0
    for part in parts:
        if part.sample.rate < 1:
            unseen = UNSEEN * (1 / max(part.sample.rate, least_rate) - 1)
            unseen += _shortfall(sample.take(part.holds(buckets)), part.size)
            most = max(most, min(unseen, part.size) * tree.span(part.split % LEVELS))
    return most


def _shortfall(sample: PointSample, size: int) -> float:
    """The points that a sample fails to account for, if luck cannot explain them: those are repeats."""
    missing = size - sample.weights.sum()
    error = math.sqrt((1 - sample.chances) @ np.square(sample.weights))
    return missing if missing > _SURPRISE * error else 0.0
