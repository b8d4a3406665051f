import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import vertex_keys
from cutstream.topologies.maxcut.predictions import FunctionPredictor, TablePredictor


@pytest.mark.parametrize("spread", [1, 10**12])
def test_a_table_gives_its_sides_and_nothing_else(spread):
    keys = np.arange(3000) * spread
    sides = np.random.default_rng(0).integers(-1, 2, 3000) * (np.arange(3000) < 2000)
    assert (TablePredictor(keys[sides != 0], sides[sides != 0]).sides(keys, None) == sides).all()


def test_a_function_is_asked_once_for_each_vertex_by_its_own_name():
    asked, answers = [], {7: True, 9: 0, "ann": -1, "007": None}

    def predict(vertices):
        asked.append(set(vertices.tolist()))
        return [answers[vertex] for vertex in vertices]

    sides = FunctionPredictor(predict).sides(*vertex_keys(Text.of(["ann", "7", "007", "9", "7", "ann"])))
    assert sides.tolist() == [-1, 1, 0, -1, 1, -1]
    assert asked == [{7, 9}, {"ann", "007"}]


@pytest.mark.parametrize(
    ("answer", "message"), [([1], "each of the 2"), (["a", "b"], "one number"), ([1, 0.7], "'5'.*not 0.7")]
)
def test_a_bad_answer_is_named(answer, message):
    with pytest.raises(UserError, match=message):
        FunctionPredictor(lambda _: answer).sides(np.array([4, 5]), None)


def test_the_settings_hold_a_fingerprint_and_no_name():
    settings = Plan(Settings("maxcut"), predictions=FunctionPredictor(np.sign)).settings
    assert "sign" not in str(settings)
    assert Plan(settings, predictions=FunctionPredictor(np.sign)).settings == settings
    with pytest.raises(UserError, match="the settings call for"):
        Plan(settings, predictions=FunctionPredictor(np.sign, version="2"))


def test_a_topology_that_takes_no_predictions_refuses_them():
    with pytest.raises(UserError, match="no dicut option 'predictions'"):
        Plan(Settings("dicut"), predictions=FunctionPredictor(np.sign))
