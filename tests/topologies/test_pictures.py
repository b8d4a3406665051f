"""Each topology's picture, against figures that can be worked out by hand."""

import numpy as np
import pytest

from cutstream.operators.pictures import Groups, by_side
from cutstream.pipeline.core.topology import find_topology, topology_names
from cutstream.pipeline.output.plots import picture_of
from tools.feeding import answer_of, make_batch, make_plan, state_of


@pytest.mark.parametrize("method", ["auto", "snapshot", "random-order"])
def test_the_snapshot_has_each_edge_in_the_cell_of_its_ends(method):
    answer = answer_of(make_plan("dicut", method), u=["a", "b", "c"], v=["b", "c", "d"], w=[3, 1, 1])
    (panel,) = answer.picture()
    cells = {(panel.labels[i], panel.labels[j]): panel.values[i][j] for i, j in np.argwhere(panel.values)}
    assert cells == {("+1", "−0.5"): 60, ("−0.5", "0"): 20, ("0", "−1"): 20}


def test_clusters_have_their_sizes_and_net_weights():
    answer = answer_of(make_plan("cluster"), u=[1, 2, 4, 1, 3], v=[2, 3, 5, 4, 5], w=[2, 3, 7, -1, -5])
    sizes, between = answer.picture()
    assert sizes.values == [3, 2]
    assert between.values == [[5, -6], [-6, 7]]


def test_a_multicut_shows_only_the_weight_that_is_cut():
    plan = make_plan("multicut", pairs=[["a", "c"]])
    sizes, between = answer_of(plan, u=["a", "b"], v=["b", "c"], w=[5, 2]).picture()
    assert sizes.values == [2, 1]
    assert between.values == [[None, 2], [2, None]]


def test_a_max_cut_places_each_vertex_by_its_weight_to_either_side():
    answer = answer_of(make_plan("maxcut"), u=[1, 2, 3], v=[2, 3, 1], w=[5, 4, 1])
    (panel,) = answer.picture()
    assert sum(panel.groups["side 0"][1]) == sum(panel.groups["side 1"][0]) == answer.estimate == 9


def test_a_max_cut_sketch_shows_the_cuts_that_it_weighed():
    answer = answer_of(make_plan("maxcut", "sketch"), u=[1, 2], v=[2, 3], yu=[1, -1], yv=[-1, -1])
    (panel,) = answer.picture()
    bars = dict(zip(panel.labels, panel.values, strict=True))
    assert (bars["predicted"], bars["upper bound"]) == (1, answer.upper)


@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_two_far_clouds_of_points_get_a_colour_each(dimension):
    points = np.random.default_rng(0).normal(size=(40, dimension)) + np.repeat([0, 50], [25, 15])[:, None]
    (panel,) = answer_of(make_plan("euclidean"), **{f"x{i}": x for i, x in enumerate(points.T)}).picture()
    (zeros, _), (ones, _) = panel.groups.values()
    assert (len(zeros), len(ones)) == (25, 15)
    assert abs(np.mean(zeros) - np.mean(ones)) > 40


def test_a_picture_is_that_of_its_answer_after_the_state_has_moved_on():
    plan = make_plan("dicut")
    state = state_of(plan, make_batch(plan.events, u=[1], v=[2]))
    answer = state.finalize().answer
    before = answer.picture()
    state.update(make_batch(plan.events, 1, u=[2], v=[1]))
    assert answer.picture() == before != state.finalize().answer.picture()


@pytest.mark.parametrize("name", topology_names())
def test_no_input_still_has_a_picture(name):
    answer = state_of(make_plan(name, **find_topology(name).demo_options)).finalize().answer
    assert picture_of(answer)[0].values == [0, 0, 0]


def test_many_groups_and_points_are_cut_down_and_say_so():
    groups = Groups(np.arange(100))
    names, table = groups.between(np.arange(99), np.arange(1, 100), np.ones(99))
    assert names[-1] == "rest" and np.triu(table).sum() == 99
    assert "largest of 100 clusters" in groups.sizes("cluster").title

    panel = by_side("", "", "", np.zeros((10_000, 2)), np.zeros(10_000))
    assert len(panel.groups["side 0"][0]) == 4096 and "4,096 of 10,000" in panel.title
