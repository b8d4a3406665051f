from collections import Counter

import numpy as np
import pytest

import cutstream

EDGES = np.random.default_rng(0).integers(3000, size=(20_000, 2))


@pytest.mark.parametrize("method", ["auto", "bias", "random-order"])
def test_a_state_goes_on_after_it_is_saved_as_if_nothing_had_happened(tmp_path, method):
    state = cutstream.State("dicut", method=method, memory="64KiB").update(EDGES[:7000])
    assert state.result().total > 0
    state.save(tmp_path / "state")
    resumed = cutstream.State.load(tmp_path / "state").update(np.array_split(EDGES[7000:], 40))
    assert resumed.result() == cutstream.run("dicut", EDGES, method=method, memory="64KiB")


def test_merging_adds_up_and_checks_the_settings():
    first, second = (cutstream.State("dicut").update([edge]) for edge in [(1, 2), (1, 3)])
    assert first.merge(second).merge(first).result().estimate == 4
    assert second.result().estimate == 1
    with pytest.raises(cutstream.UserError, match="--seed"):
        first.merge(cutstream.State("dicut", seed=1))


@pytest.mark.parametrize("batches", [2, 50])
def test_an_update_that_fails_takes_in_nothing(batches):
    state = cutstream.State("dicut").update([(1, 2)])
    before = state.result()
    with pytest.raises(cutstream.UserError, match="negative"):
        state.update([[(2, 3, 1)]] * batches + [[(2, 3, -1)]])
    assert state.result() == before


def test_a_state_scores_a_clustering():
    state = cutstream.State("cluster").update([("a", "b", 2), ("b", "c", -1), ("a", "c", 0.5)])
    assert state.score({"a": "x", "b": "x", "c": "x"}).estimate == 1
    assert state.score(state.result().labels).estimate == 0.5


def test_a_state_with_predictions_needs_them_to_go_on(tmp_path):
    sides = {1: 1, 2: 0, 3: 1}
    cutstream.State("maxcut", method="counter", predictions=sides).update([(1, 2)]).save(tmp_path / "state")
    with pytest.raises(cutstream.UserError, match="needs the predictions"):
        cutstream.State.load(tmp_path / "state").update([(2, 3)])
    assert cutstream.State.load(tmp_path / "state", predictions=sides).update([(2, 3)]).result().estimate == 2


def test_count_min_keeps_its_promise_through_merging_and_saving(tmp_path):
    names = np.random.default_rng(0).zipf(1.2, 100_000) % 10**9
    distinct, counts = map(np.array, zip(*Counter(names.tolist()).items(), strict=True))
    cutstream.CountMin("16KiB").update(names[:500]).save(tmp_path / "sketch")
    sketch = cutstream.CountMin.load(tmp_path / "sketch").merge(
        cutstream.CountMin("16KiB").update(names[500:])
    )
    excess = sketch.estimate(distinct) - counts
    assert excess.min() >= 0
    assert (excess > 90 * len(names) / 2**14).mean() < 0.02
    assert (tmp_path / "sketch").stat().st_size <= 2**14


def test_count_min_takes_text_and_deletions():
    sketch = cutstream.CountMin().update(["a", "b", 7], [5, 1, 2]).update(["a", "7"], -1)
    assert sketch.estimate(["a", "b", "7", "c"]).tolist() == [4, 1, 1, 0]
    with pytest.raises(cutstream.UserError, match="whole number"):
        sketch.update(["a"], 0.5)


def test_points_get_sides_from_a_run_or_from_a_state():
    points = np.array([[0, 0], [0, 1], [9, 9], [9, 8]], np.float32)
    labels = cutstream.run("euclidean", points).labels
    assert labels[0] == labels[1] != labels[2] == labels[3]
    state = cutstream.State("euclidean").update(points[:2].tolist()).update([{"x": [9, 9]}, {"x": [9, 8]}])
    assert state.assign([(1, 1), (8, 8)]).tolist() == [labels[0], labels[2]]
