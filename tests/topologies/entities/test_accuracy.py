import pytest

import cutstream
from tools.feeding import data_file
from tools.graphs.pairs_data import best_components, f1_of, read_set
from tools.graphs.scored import scored_pairs


@pytest.mark.parametrize("name", ["fake_1000", "febrl4", "music_20k"])
def test_defaults_match_the_best_threshold_on_real_matchers(name):
    pairs = data_file(f"pairs/{name}_pairs.csv.gz")
    names, scored = read_set(pairs, data_file(f"pairs/{name}_truth.csv.gz"))
    found = f1_of(cutstream.run("entities", pairs).labels, names, scored.truth)
    assert found >= best_components(scored)[0] - 0.005


@pytest.mark.parametrize("kind", [{}, {"mean_size": 1.3, "found": 0.95}, {"mean_size": 10, "found": 0.5}])
def test_defaults_match_the_best_threshold_for_entities_of_any_size(kind):
    scored = scored_pairs(8000, **kind)
    found = f1_of(cutstream.run("entities", scored.columns()).labels, range(8000), scored.truth)
    assert found >= best_components(scored)[0] - 0.005
