import numpy as np
import pytest

from cutstream.pipeline.events.vectors import Vectors
from cutstream.topologies.euclidean.answers import draw
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.sample import PointSample
from cutstream.topologies.euclidean.shifted_grid import TOP_STEP, cell_keys
from cutstream.topologies.euclidean.tree import LEVELS, Quadtree, heavy_path, two_level_chances
from tools.feeding import make_batch, make_plan, state_of

RINGS = {1: 1500, 300: 150, 1e5: 12}


def rings():
    """A core, and fewer and fewer points farther and farther out."""
    scales = np.repeat(list(RINGS), list(RINGS.values()))
    return np.random.default_rng(0).normal(size=(len(scales), 2)) * scales[:, None], scales


@pytest.mark.parametrize(
    ("method", "memory", "deletes"),
    [("grid", "8KiB", False), ("uniform", "8KiB", False), ("quadtree", "2MiB", True)],
)
def test_reported_probabilities_match_frequencies(method, memory, deletes):
    """If a point reports the chance that it really had, then 1/chance when sampled, else 0, averages 1."""
    points, scales = rings()
    order, seeds = np.argsort(points[:, 0]), 150
    inverses = np.zeros((seeds, len(points)))
    for seed in range(seeds):
        plan = make_plan("euclidean", method, memory, seed, deletes)
        sample = draw(plan.settings, state_of(plan, make_batch(plan.events, x=points)).sketches)
        assert len(sample) < len(points) / 2
        rows = order[np.searchsorted(points[order, 0], sample.points[:, 0])]
        assert np.array_equal(points[rows], sample.points)
        inverses[seed, rows] = 1 / sample.chances
    for scale in RINGS:
        means = inverses[:, scales == scale].mean(axis=1)
        assert abs(means.mean() - 1) <= 3.5 * means.std() / seeds**0.5 + 1e-9
    # Point by point, the standardised errors must be no larger than chance allows.
    variances = (inverses * (inverses - 1)).mean()
    assert np.square(inverses.mean(axis=0) - 1).mean() * seeds / variances == pytest.approx(1, abs=0.2)
    if method != "uniform":
        assert (inverses[:, scales == 1e5] == 1).mean() > 0.95


def test_thinning_keeps_points_as_often_as_it_reports():
    points, _ = rings()
    whole = PointSample(points[::6].copy(), np.ones(277), np.ones(277))
    seen, reported = np.zeros(len(whole)), np.zeros(len(whole))
    for salt in range(1000):
        part = whole.thinned(60, Norm(2.0), salt)
        rows = (whole.points[:, 0] == part.points[:, :1]).argmax(axis=1)
        seen[rows] += 1
        reported[rows] = part.chances
    assert reported.sum() == pytest.approx(60)
    assert (np.abs(seen / 1000 - reported) <= 4.5 * np.sqrt(reported * (1 - reported) / 1000)).all()


def test_algorithm_one_is_a_distribution_that_covers_the_tree_distances():
    points, _ = rings()
    addresses, weights = Quadtree(seed=1, unit=10**6).addresses(points), np.ones(len(points))
    joins, critical = heavy_path(addresses, weights)

    def heaviest(level):
        return np.unique(addresses >> level, axis=0, return_counts=True)[1].max() / len(points)

    assert heaviest(critical) >= 0.6 > heaviest(critical - 1)
    chances = two_level_chances(joins, critical, weights)[joins]
    assert chances.sum() == pytest.approx(1)
    # Lemmas 4.9 and 4.13: within a factor of the number of levels of each point's share of tree distance.
    apart = np.bitwise_or.reduce(addresses[:, None] ^ addresses, axis=2)
    totals = np.where(apart, 2.0 ** np.frexp(apart)[1], 0).sum(axis=1)
    assert (chances >= totals / totals.sum() / LEVELS).all()


def test_a_cell_goes_whole_to_one_bucket_and_two_cells_part_half_of_the_time():
    points, parted = np.array([[5.0, 5.0], [5.001, 5.0]]), []
    for seed in range(300):
        tree = Quadtree(seed, 10**6)
        joined_at = int(np.bitwise_or.reduce(np.bitwise_xor(*tree.addresses(points)))).bit_length()
        differing = np.bitwise_xor(*tree.buckets(Vectors.of(points)))
        assert not (differing >> joined_at).any()
        parted += (differing >> (joined_at - 1)).tolist()
    assert np.mean(parted) == pytest.approx(0.5, abs=0.07)


def test_grids_nest_at_every_magnitude():
    random = np.random.default_rng(0)
    centres = random.normal(size=(40, 1)) * 10.0 ** random.integers(-30, 90, (40, 1))
    points = Vectors.of((centres * (1 + random.integers(0, 50, (40, 20)) * 2.0**-52)).reshape(-1, 1))
    finer = cell_keys(points, 0, seed=0)
    assert len(set(finer)) == len(set(points.values))
    for step in [*range(3500, 11_500, 16), TOP_STEP]:
        coarser = cell_keys(points, step, seed=0)
        assert len(set(zip(finer.tolist(), coarser.tolist(), strict=True))) == len(set(finer.tolist()))
        finer = coarser
    assert len(set(finer)) == 1
