import numpy as np

from cutstream.pipeline.core.plan import Plan
from cutstream.topologies.maxcut.predictions import TablePredictor
from tools.feeding import answer_of, make_plan

SKETCHING = ("random-order", "sketch", "dynamic", "few-queries")
METHODS = ("auto", "counter", *SKETCHING)


def run(method, memory="16MiB", seed=0, deletes=False, options=None, table=None, **fields):
    """`table` has a predicted side for each of the vertices 0, 1, …"""
    plan = make_plan("maxcut", method, memory, seed, deletes, **(options or {}))
    if table is not None:
        plan = Plan(plan.settings, predictions=TablePredictor(np.arange(len(table)), table))
    return answer_of(plan, **fields)


def brute_force(u, v, w):
    """The maximum cut of a graph on vertices from 0 to about 15."""
    size = max(u.max(), v.max()) + 1
    weights = np.zeros((size, size))
    np.add.at(weights, (u, v), w)
    sides = np.arange(1 << size)[:, None] >> np.arange(size) & 1
    return ((sides @ (weights + weights.T)) * (1 - sides)).sum(axis=1).max()


def small_graph(seed, events, signed=False):
    """Up to 12 vertices, with some pairs far heavier than others."""
    random = np.random.default_rng(seed)
    u = (12 * random.random(events) ** 2).astype(np.int64)
    v = (u + 1 + (11 * random.random(events) ** 2).astype(np.int64)) % 12
    w = np.ceil(random.pareto(1.2, events) * 4) / 4
    return u, v, w * np.where(signed & ((u * v + random.integers(2, size=events)) % 3 == 0), -1, 1)
