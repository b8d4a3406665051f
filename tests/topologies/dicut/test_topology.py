import numpy as np
import pytest

from cutstream.pipeline.embedded.conformance import check_plan
from tools.feeding import make_batch, make_plan

METHODS = [(method, False) for method in ("auto", "snapshot", "bias", "random-order")]
METHODS += [(method, True) for method in ("auto", "snapshot", "bias")]


@pytest.mark.parametrize(("method", "deletes"), METHODS)
@pytest.mark.parametrize("edges", [300, 20_000])
def test_every_method_obeys_the_laws(method, deletes, edges):
    random = np.random.default_rng(edges)
    plan = make_plan("dicut", method, "96KiB", deletes=deletes)
    tails = [f"user-{number}" for number in random.zipf(1.4, edges)]
    weights = np.round(random.lognormal(0, 2, edges), 3)
    check_plan(plan, make_batch(plan.events, u=tails, v=random.integers(edges // 3, size=edges), w=weights))
