"""Which records have other pairs than at the last solve, on a job that solves again and again."""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.sketches.pairs import positions
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.core.solving import previous_labels
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt
from cutstream.topologies.entities.pair_graph import PairGraph


@dataclass(frozen=True)
class Memo:
    """What one solve leaves for the next, for each of its records."""

    fingerprints: Ints
    bound_shares: Ints


def fingerprints(graph: PairGraph, seed: int) -> Ints:
    """A hash of each record's pairs, and of the settings that give them their meaning."""
    settings = salt(seed, f"entities {graph.resolution} {graph.unit} {graph.one_per_source}")
    hashes = np.full(graph.records, settings)
    _add_pairs(hashes, graph.names.keys, graph.tails, graph.heads, 4 * graph.scores + graph.rules)
    return hashes


def since_last_solve(keys: Ints, hashes: Ints) -> tuple[Bools, Ints] | None:
    """Whether each record is new or changed, and its last share of the bound. None if that is not known."""
    previous = previous_labels()
    if previous is None or not isinstance(memo := previous.memo, Memo) or not len(previous.keys):
        return None
    at = positions(previous.keys, keys)
    return (at < 0) | (memo.fingerprints[at] != hashes), memo.bound_shares[at]


@kernel
def _add_pairs(hashes: Ints, keys: Ints, tails: Ints, heads: Ints, values: Array) -> None:
    for pair in range(len(tails)):
        bits = mix(mix(mix(0, keys[tails[pair]]), keys[heads[pair]]), values[pair])
        hashes[tails[pair]] ^= bits
        hashes[heads[pair]] ^= bits
