"""A matcher's output: scored pairs of records whose true entities are known."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa


@dataclass(frozen=True)
class Scored:
    u: np.ndarray
    v: np.ndarray
    probability: np.ndarray
    truth: np.ndarray
    """Each record's true entity."""

    def columns(self):
        return {"u": self.u, "v": self.v, "w": self.probability}


def scored_pairs(records, seed=0, *, mean_size=3.0, found=0.8, false_pairs=0.9, noise=3.0, apart=7.0):
    """About 2.5 pairs for each record, with the defaults, in random order.

    Entity sizes are geometric. Blocking finds the share `found` of the true pairs, and adds `false_pairs` for
    each record between namesakes: nine in ten a few entities away, the rest anywhere. Log₂ odds are normal
    around ±`apart`, with the deviation `noise` for the pair and as much again from its records, since a badly
    typed record scores low with all of its entity.
    """
    random = np.random.default_rng(seed)
    sizes = random.geometric(1 / mean_size, int(2 * records / mean_size) + 10)
    truth = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)[:records]
    tails, heads, near = [], [], np.arange(len(truth), dtype=np.int32)
    for step in range(1, sizes.max()):
        near = near[near + step < len(truth)]
        near = near[truth[near] == truth[near + step]]
        tails.append(near[random.random(len(near)) < found])
        heads.append(tails[-1] + step)
    count = int(false_pairs * len(truth))
    some = random.integers(len(truth), size=count, dtype=np.int32)
    reach = np.where(random.random(count) < 0.9, int(10 * mean_size), len(truth))
    others = ((some + random.integers(1, reach + 1)) % len(truth)).astype(np.int32)
    false = truth[some] != truth[others]
    u, v = np.concatenate([*tails, some[false]]), np.concatenate([*heads, others[false]])
    order = random.permutation(len(u))
    u, v = u[order], v[order]
    typos = noise / np.sqrt(2) * random.standard_normal(len(truth), np.float32)
    log_odds = np.where(truth[u] == truth[v], apart + typos[u] + typos[v], -apart)
    log_odds += noise * random.standard_normal(len(u), np.float32)
    return Scored(u, v, 1 / (1 + np.exp2(-log_odds.astype(np.float64))), truth)


def uuids(count, seed=0):
    """Random names of 36 characters, as an Arrow array."""
    digits = np.frombuffer(b"0123456789abcdef", np.uint8)
    text = digits[np.random.default_rng(seed).integers(16, size=(count, 36), dtype=np.uint8)]
    text[:, [8, 13, 18, 23]] = ord("-")
    offsets = pa.py_buffer(36 * np.arange(count + 1))
    return pa.LargeStringArray.from_buffers(count, offsets, pa.py_buffer(text))


def pairwise_f1(labels, truth):
    """The harmonic mean of precision and recall, over all pairs of records."""

    def pairs(groups):
        sizes = np.unique(groups, return_counts=True)[1]
        return int(sizes @ (sizes - 1)) // 2

    labels, truth = (np.unique(each, return_inverse=True)[1] for each in (labels, truth))
    return 2 * pairs(labels * len(truth) + truth) / max(pairs(labels) + pairs(truth), 1)
