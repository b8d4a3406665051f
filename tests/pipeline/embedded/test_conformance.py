"""The suite must catch the mistakes that it exists for."""

import numpy as np
import pytest

from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.embedded.conformance import check_sketch
from tools.feeding import make_batch, make_plan


class Sum:
    def __init__(self, spec):
        self.value = np.zeros(1, np.int64)

    def update(self, batch):
        self.value += batch["w"] @ batch["op"]

    def merge(self, other):
        self.value += other.value

    def dump(self):
        return {"value": self.value}

    def restore(self, arrays):
        self.value = arrays["value"]


def flawed(**methods):
    return type("Flawed", (Sum,), methods)


def check(sketch):
    events = make_batch(
        make_plan("dicut").events, u=np.arange(100), v=np.arange(100) + 1, w=np.arange(100) + 1
    )
    check_sketch(sketch, SketchSpec(seed=0, memory=8, deletes=True), events)


def test_a_sound_sketch_passes():
    assert check(Sum) is None


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"update": lambda self, batch: np.add(self.value, 1, out=self.value)}, "batch sizes"),
        ({"update": lambda self, batch: np.copyto(self.value, batch["w"][-1])}, "empty one|order"),
        ({"update": lambda self, batch: np.add(self.value, len(batch), out=self.value)}, "leaves a trace"),
        ({"merge": lambda self, other: np.maximum(self.value, other.value, out=self.value)}, "merging parts"),
        ({"restore": lambda self, arrays: None}, "restored"),
        ({"dump": lambda self: {"value": np.zeros(100)}}, "budget"),
    ],
)
def test_a_flawed_sketch_fails(methods, message):
    with pytest.raises(AssertionError, match=message):
        check(flawed(**methods))
