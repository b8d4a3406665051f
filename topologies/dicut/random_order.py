"""Method `random-order`, from the paper's footnote 3: in a shuffled stream the first edges are a sample."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.operators.confidence import z_score
from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.topologies.dicut import picture, rule_values
from cutstream.topologies.dicut.bounds import answer_from_shares, most_cut
from cutstream.topologies.dicut.readings import Readings
from cutstream.topologies.dicut.sampled_edges import SampledEdges

GUARANTEE = (
    "If the stream is in random order, the estimate is for a cut of at least 0.4848 of the optimum and the "
    "bounds hold, up to sampling error; in any other order nothing is promised."
)
THEORY = (
    "For ratio 0.483 − ε, the first O(1/ε²) edges and their ends' degrees, whatever the size of the graph."
)

_NOT_SHUFFLED = (
    "The stream is not in random order, so the estimate means little and the bounds are those of any graph; "
    "use --method snapshot."
)
_Z = z_score(rule_values.BOUNDS + 1)
_ALARM_Z = 5.0
_BYTES_PER_EDGE = 72  # itself, and the degrees of two ends


class Prefix:
    """The first edges to arrive, and the exact degrees of their ends."""

    def __init__(self, spec: SketchSpec) -> None:
        self._capacity = spec.memory // _BYTES_PER_EDGE
        self._pieces = [np.empty((0, 3), np.int64)]
        self.degrees = KeyedSums(1, 2)
        self.events = 0

    @property
    def edges(self) -> Ints:
        """Rows (u, v, w)."""
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0]

    def update(self, batch: Batch) -> None:
        room = max(0, self._capacity - self.events)
        u, v, w = batch["u"], batch["v"], batch["w"]
        sides = np.stack([u, w, 0 * w], axis=1), np.stack([v, 0 * w, w], axis=1)
        if room:
            self._pieces.append(np.stack([u[:room], v[:room], w[:room]], axis=1))
            for rows in sides:
                self.degrees.add(rows[:room])
        for rows in sides:
            self.degrees.add_to_existing(rows[room:])
        self.events += len(batch)

    def merge(self, other: Self) -> None:
        """Two prefixes do not make one, so the engine merges only where one side is empty."""
        if other.events:
            self.restore(other.dump())

    def dump(self) -> Mapping[str, Array]:
        return {
            "edges": self.edges,
            "degrees": self.degrees.sorted(),
            "events": np.array(self.events, np.int64),
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.events = int(arrays["events"])
        if arrays["edges"].shape != (min(self.events, self._capacity), 3):
            raise ValueError("it has the wrong number of edges")
        self._pieces = [arrays["edges"]]
        self.degrees.restore(arrays["degrees"], 2 * self._capacity)


def estimate(settings: Settings, totals: Totals, prefix: Prefix) -> Answer:
    """Apply the oblivious and the fitted rule to the first edges."""
    total = totals.total()
    sample = _as_sample(prefix)
    rules = rule_values.weigh_rules(sample, total, _Z) if total else rule_values.RuleValues(oblivious=0)
    shuffled = sample.complete or not total or _looks_shuffled(sample, total)
    shares = (0.0, rules.estimate, 1.0)
    if shuffled and total:
        # The imbalance B is the mean, over edges, of their two ends' absolute biases.
        balance = 1 - np.abs(sample.vertices.bias)
        overlap = sample.at_least((balance[sample.tails] + balance[sample.heads]) / 2, _Z)
        shares = (rules.lower, rules.estimate, min(rules.upper, most_cut(1 - overlap / total)))
    return answer_from_shares(
        settings,
        total,
        shares,
        method="random-order",
        guarantee=GUARANTEE if shuffled else _NOT_SHUFFLED,
        certain=sample.complete,
        details={
            "oblivious": rules.oblivious and rules.oblivious * total / settings.unit,
            "sampled_edges": len(sample),
        },
        picture=lambda: picture.of_sample(sample),
    )


def _as_sample(prefix: Prefix) -> SampledEdges:
    vertices = Readings.exact(prefix.degrees.sorted(), chance=1)
    u, v, w = prefix.edges.T
    chance = np.full(len(w), len(w) / (prefix.events or 1))
    return SampledEdges(vertices, vertices.find(u)[0], vertices.find(v)[0], w / chance, chance, w < 0)


def _looks_shuffled(sample: SampledEdges, total: int) -> bool:
    """Test the commonest failure, a stream that is sorted or grouped by either end.

    In a shuffled stream, an end of an even-numbered sampled edge is as likely to turn up again in the
    odd-numbered ones as in the rest of the stream.
    """
    weights = sample.weights * sample.coin_chance
    odd, rest = weights[1::2], total - weights.sum()
    if not len(odd) or rest <= 0:
        return True
    for ends, degrees in ((sample.tails, sample.vertices.out), (sample.heads, sample.vertices.into)):
        marked = np.zeros(len(degrees), np.bool_)
        marked[ends[::2]] = True
        in_odd, in_rest = odd @ marked[ends[1::2]], degrees @ marked - weights @ marked[ends]
        pooled = min(max((in_odd + in_rest) / (odd.sum() + rest), 0), 1)
        grain = (odd @ odd) / odd.sum() * (1 / odd.sum() + 1 / rest)
        if abs(in_odd / odd.sum() - in_rest / rest) > _ALARM_Z * (
            math.sqrt(pooled * (1 - pooled) * grain) + grain
        ):
            return False
    return True
