"""The bilinear sketch (Theorem 1), which scores any clustering of a complete graph in constant memory.

Disagreements are the squared distance between the matrix of matches and the matrix of pairs that share a
cluster. Both are sketched: the pair (u, v) adds sign(u)·sign(v) to counter bucket(u) + bucket(v), as in the
TensorSketch of Pham and Pagh. A cluster's sketch is then the convolution of its vertices' with itself.
"""

import math

import numpy as np

from cutstream.operators.sketches.counter_table import CounterTable
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt
from cutstream.topologies.cluster.model import Clustering, likely_cost, pairs_inside

_ROWS = 4  # Each takes 16 bits of a vertex's hash.
_BUCKET_BITS = (6, 14)
_VARIANCE = 10  # One counter's, relative to the squared cost, at most: 2, and 8 more from four-cycles.


class Bilinear(CounterTable):
    """A linear sketch of the set of matches."""

    def __init__(self, spec: SketchSpec, purpose: str = "bilinear") -> None:
        bits = min((spec.memory // (8 * _ROWS)).bit_length() - 1, _BUCKET_BITS[1])
        if bits < _BUCKET_BITS[0]:
            raise UserError("--memory is too small for a bilinear sketch; give it at least 64KiB")
        self.salt = salt(spec.seed, purpose)
        self.counters = np.zeros((_ROWS, 1 << bits), np.int64)

    def update(self, batch: Batch) -> None:
        _add(self.counters, self.salt, batch["u"], batch["v"], batch["op"])

    def residual(self, clustering: Clustering) -> Ints:
        """The sketch of a clustering's disagreements: +1 for a match apart, −1 for a mismatch together."""
        order, sizes = np.argsort(clustering.labels, kind="stable"), np.bincount(clustering.labels)
        keys, ends = clustering.keys[order], np.cumsum(sizes)
        large = sizes**2 > 8 * self.counters.shape[1]
        inside = np.zeros_like(self.counters)
        _add_cliques(inside, self.salt, keys, (ends - sizes)[~large], ends[~large])
        for end, size in zip(ends[large], sizes[large], strict=True):
            members, diagonal = keys[end - size : end], np.zeros_like(inside)
            _add(diagonal, self.salt, members, members, np.ones(size, np.int8))
            inside += (self.between(members, members) - diagonal) // 2
        return self.counters - inside

    def between(self, keys: Ints, others: Ints) -> Ints:
        """The sketch of all pairs with one end in each set."""
        buckets = self.counters.shape[1]
        spectra = [np.fft.rfft(_spread(buckets, self.salt, side)) for side in (keys, others)]
        return np.rint(np.fft.irfft(spectra[0] * spectra[1])).astype(np.int64)

    def cost(self, clustering: Clustering, matches: int, total: int, z: float) -> Bounds:
        """With bounds at `z` standard errors. `matches` is their exact number."""
        estimate, error = (
            squared_norm(self.residual(clustering)),
            z * math.sqrt(_VARIANCE / self.counters.size),
        )
        inside = pairs_inside(clustering.labels)
        least, most = abs(matches - inside), matches + inside
        upper = min(estimate / (1 - error), most) if error < 1 else most
        return likely_cost(max(estimate / (1 + error), least), estimate, max(upper, least), total)


def squared_norm(counters: Ints) -> float:
    return float(np.square(counters, dtype=np.float64).sum()) / len(counters)


@kernel
def cell(u_bits: int, v_bits: int, row: int, buckets: int) -> tuple[int, int]:
    """A pair's bucket and sign in one row, from `mix(salt, key)` of its ends."""
    u, v = u_bits >> 16 * row, v_bits >> 16 * row
    return (u + v) & (buckets - 1), 1 - ((u ^ v) >> 14 & 2)


@kernel
def _add(counters: Ints, salt: int, tails: Ints, heads: Ints, ops: Array) -> None:
    for edge in range(len(tails)):
        u, v = mix(salt, tails[edge]), mix(salt, heads[edge])
        for row in range(_ROWS):
            bucket, sign = cell(u, v, row, counters.shape[1])
            counters[row, bucket] += sign * ops[edge]


@kernel
def _add_cliques(counters: Ints, salt: int, keys: Ints, starts: Ints, ends: Ints) -> None:
    for clique in range(len(starts)):
        for i in range(starts[clique], ends[clique]):
            for j in range(starts[clique], i):
                for row in range(_ROWS):
                    bucket, sign = cell(mix(salt, keys[i]), mix(salt, keys[j]), row, counters.shape[1])
                    counters[row, bucket] += sign


@kernel
def _spread(buckets: int, salt: int, keys: Ints) -> Floats:
    """A count sketch of a set of vertices."""
    counters = np.zeros((_ROWS, buckets))
    for key in keys:
        for row in range(_ROWS):
            bucket, sign = cell(mix(salt, key), 0, row, buckets)
            counters[row, bucket] += sign
    return counters
