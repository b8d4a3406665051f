import numpy as np
import pytest

from cutstream.operators.solvers.stable_labels import (
    stable_clusters,
    stable_sides,
    starting_clusters,
    starting_sides,
)
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY


def after(earlier, function, *arguments, next_label=None):
    """Call a function on the vertices 0, 1, …, of which the first have these earlier labels."""
    previous = Labels(np.arange(len(earlier)), np.array(earlier, np.int64), next_label)
    arrays = [np.array(argument, np.int64) for argument in arguments]
    return Solving(previous=previous).without_limit(lambda: function(*arrays))


def labelled(earlier, clusters, **options):
    return after(earlier, stable_clusters, range(len(clusters)), clusters, **options)


def test_a_first_run_numbers_clusters_from_the_largest():
    numbering = stable_clusters(np.arange(6), np.array([0, 5, 5, 5, 2, 2]))
    assert numbering.labels.tolist() == [2, 0, 0, 0, 1, 1]
    assert (numbering.first_unused, numbering.next_label) == (3, None)
    assert starting_clusters(np.arange(6)) is starting_sides(np.arange(6)) is None


@pytest.mark.parametrize(
    ("earlier", "clusters", "expected"),
    [
        pytest.param([7, 7, 3], [0, 0, 1, 2, 2, 2], [7, 7, 3, 8, 8, 8], id="a new cluster"),
        pytest.param([3, 7, 7], [0, 0, 0], [7, 7, 7], id="merge: the largest"),
        pytest.param([7, 7, 3, 3], [0, 0, 0, 0], [3, 3, 3, 3], id="merge: the oldest"),
        pytest.param([4, 4, 4], [0, 1, 1], [5, 4, 4], id="split"),
        pytest.param([4, 4, 4], [0, 1, 1, 0, 0], [5, 4, 4, 5, 5], id="split: new vertices do not count"),
        pytest.param([1, 1, 2, 2], [0, 0, 0, 1], [1, 1, 1, 2], id="an even split passes to the free part"),
        pytest.param([1, 1, 1, 2, 2, 2], [0] * 5 + [1], [1] * 5 + [3], id="a remnant inherits nothing"),
        pytest.param([FIRST_TEXT_KEY + 5, 2], [0, 1], [3, 2], id="a label in words"),
        pytest.param([], [0, 0], [0, 0], id="no earlier vertices"),
        pytest.param([4], [], [], id="no vertices"),
    ],
)
def test_who_keeps_a_label(earlier, clusters, expected):
    assert labelled(earlier, clusters).labels.tolist() == expected


def test_a_retired_label_never_returns():
    random, retired, told = np.random.default_rng(0), set(), 0
    numbering = labelled([], [0])
    for _ in range(400):
        earlier = numbering.labels
        clusters = random.integers(0, random.integers(1, 6), random.integers(1, 9))
        numbering = labelled(earlier, clusters, next_label=numbering.next_label)
        present = set(numbering.labels.tolist())
        assert len(set(zip(clusters, numbering.labels, strict=True))) == len(set(clusters)) == len(present)
        assert not present & retired
        retired |= set(earlier.tolist()) - present
        told += numbering.next_label is not None
    assert told > 20


def test_labels_that_would_not_read_back_are_refused():
    with pytest.raises(UserError, match="no labels for new clusters"):
        labelled([FIRST_TEXT_KEY - 1], [0, 1])


def test_a_search_starts_from_the_earlier_clusters():
    a, b, c, d, e = after([900, 4, 900], starting_clusters, range(5))
    assert a == c and sorted({a, b, d, e}) == [0, 1, 2, 3]


def test_each_part_keeps_its_sides():
    earlier, sides, parts = [0, 1, 0, 0, 1, 1], [1, 0, 0, 0, 1, 1, 0, 1], [0, 0, 0, 1, 1, 1, 0, 2]
    assert after(earlier, stable_sides, range(8), sides, parts).tolist() == [0, 1, 1, 0, 1, 1, 1, 1]
    assert after([0, 1], stable_sides, range(3), [1, 0, 1]).tolist() == [0, 1, 0]
    assert after([0, 1, FIRST_TEXT_KEY], starting_sides, range(4)).tolist() == [0, 1, 0, -1]
