"""A topology of one's own: how much of the weight is returned, by an edge in the opposite direction?"""

import numpy as np

from cutstream import extend as cs


class Pairs(cs.RankedSample):
    """Some pairs of vertices, with the weight in each direction."""

    key_width, value_width = 1, 2

    def select(self, batch: cs.Batch, threshold: int) -> np.ndarray:
        u, v, w = batch["u"], batch["v"], batch["w"] * batch["op"]
        salt = cs.salt(self.spec.seed, "pair")
        rank = cs.uniform_each(salt, cs.uniform_each(salt, np.minimum(u, v)) + np.maximum(u, v))
        return np.stack([rank, w * (u < v), w * (u > v)], axis=1)[rank < threshold]


def solve(settings: cs.Settings, totals: cs.Totals, pairs: Pairs) -> cs.Answer:
    """Scale up the sampled pairs' returned weight."""
    total, sample = totals.total() / settings.unit, pairs.read()
    weights = sample.rows[:, 1:] / settings.unit
    seen, returned = weights.sum(), 2 * weights.min(axis=1).sum()
    estimate = total * returned / seen if seen else 0
    return cs.Answer("auto", estimate, returned, returned + max(total - seen, 0), 1, GUARANTEE, total)


def graph(settings: cs.Settings) -> cs.Finalizer:
    """Sample pairs by hash."""
    edges = cs.HashRouter()
    return cs.Finalizer(solve, totals=cs.Counter(edges, cs.Totals), pairs=cs.Sampler(edges, Pairs, share=1))


GUARANTEE = "The bounds count the sampled pairs and allow anything for the rest; the estimate scales them up."
RECIPROCITY = cs.Topology(
    name="reciprocity",
    title="Returned weight",
    description="The weight that is matched by weight in the opposite direction.",
    events=lambda settings: cs.Edges(settings, directed=True),
    methods={"auto": cs.Method(graph, GUARANTEE, deletes=True)},
    demo=lambda seed: [
        dict(zip("uv", np.random.default_rng(seed).integers(300, size=(2, 50_000)), strict=True))
    ],
)
