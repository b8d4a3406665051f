import numpy as np
import pytest
from scipy.stats import chisquare

from cutstream.operators import HashRouter
from tools.feeding import make_batch, make_plan


@pytest.mark.parametrize("split", [HashRouter.split, HashRouter.split_once])
def test_one_hot_edge_is_spread_evenly_and_nothing_is_lost(split):
    batch = make_batch(make_plan("dicut").events, u=["a"] * 7000, v=["b"] * 7000)
    parts = split(HashRouter(), batch, 7)
    assert chisquare(list(map(len, parts))).pvalue > 0.001
    assert sorted(np.concatenate([part.ids for part in parts])) == list(range(7000))
    assert parts[3].names["u"][0] == "a"


@pytest.mark.parametrize("split", [HashRouter.split, HashRouter.split_once])
def test_routing_by_a_column_keeps_each_value_together(split):
    batch = make_batch(make_plan("dicut").events, u=np.arange(1000) % 50, v=np.full(1000, 99))
    assert sum(len(set(part["u"])) for part in split(HashRouter(by="u"), batch, 4)) == 50
