"""Methods `sdp` (Theorem 11) and `sdp-low-rank`: the most agreements, by a semidefinite relaxation."""

import math
from dataclasses import replace

import numpy as np

from cutstream.operators.sketches.census import Census
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.sparsifier import Sparse, Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.solvers import low_rank, matrix_weights
from cutstream.operators.solvers.agreement import RATIO, Program, Relaxed, roundings
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.pipeline.core.solving import in_time
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.cluster.bounds.packing import wrong_way
from cutstream.topologies.cluster.bounds.sample_bounds import Z
from cutstream.topologies.cluster.methods.search import conclude, read_sparsifier
from cutstream.topologies.cluster.methods.signed_graph import SignedGraph
from cutstream.topologies.cluster.model import Model, pairs_among
from cutstream.topologies.cluster.results import signed_total

_WHOLE = (
    "The estimate is the exact cost of a real clustering, and a dual solution proves that none has more "
    "agreements than the certificate."
)
_SPARSE = (
    "A real clustering is rounded from the relaxation of a cut sparsifier, which the certificate is about, "
    "and its cost is estimated from an independent sample of pairs."
)
GUARANTEE = f"While it fits: {_WHOLE} Beyond: {_SPARSE}"
THEORY = "Õ(n/ε²) space and Õ(m + n/ε¹⁰) time, for 0.7666(1 − ε) of the most agreements."

_SOLVERS = {"sdp": matrix_weights.relax, "sdp-low-rank": low_rank.relax}
_ROUNDINGS = 64


def solve(
    settings: Settings, totals: Totals, sparsifier: Sparsifier, sample: PairSample, count: Census
) -> Answer:
    """Relax clusters to vectors, round those as Swamy does, and improve the best by local search."""
    model, seed = Model.of(settings), salt(settings.seed, "cluster sdp")
    total = signed_total(model, totals)
    sparse = read_sparsifier(settings, sparsifier, sample, count, whole=model.complete)
    signed = SignedGraph.of(model, sparse)
    relaxed = _relax(settings.method, signed, seed)
    candidates = map(signed.connected, in_time(roundings(relaxed.vectors, _ROUNDINGS, seed + 1), at_least=2))
    rounded = min(candidates, key=signed.disagreements)
    labels = signed.polished(rounded, seed)

    held = float(np.abs(signed.weights).sum())
    whole = pairs_among(signed.vertices) if model.complete else held  # The unlisted pairs all agree.
    agreements = {
        "relaxation": whole - held + relaxed.optimum.estimate,
        "certificate": whole - held + relaxed.optimum.upper,
        "rounded": whole - signed.disagreements(rounded),
    }
    guarantee = _WHOLE if sparse.whole else _SPARSE
    if sparse.whole and whole - signed.disagreements(labels) >= RATIO * agreements["certificate"]:
        guarantee += f" This one has at least {RATIO} of that, the ratio of Theorem 11."
    details = {name: plain_number(value / model.unit) for name, value in agreements.items()}
    found = conclude(settings.method, guarantee, model, sparse, sample, total, [labels], **details)
    lower = min(
        _fewest_disagreements(model, sparse.sampled(), held, relaxed.optimum.upper) / model.unit,
        found.estimate,
    )
    if lower <= found.lower:
        return found
    return replace(found, lower=lower, confidence=found.confidence if relaxed.optimum.certain else CONFIDENCE)


def _relax(method: str, signed: SignedGraph, seed: int) -> Relaxed:
    """A vertex without edges takes no part, and gets the zero vector."""
    if not len(signed.weights):
        return Relaxed(np.zeros((signed.vertices, 1), np.float32), Bounds.exact(0))
    busy, ends = np.unique(np.append(signed.tails, signed.heads), return_inverse=True)
    tails, heads = ends.reshape(2, -1)
    relaxed = _SOLVERS[method](Program(len(busy), tails, heads, signed.weights), seed)
    vectors = np.zeros((signed.vertices, relaxed.vectors.shape[1]), np.float32)
    vectors[busy] = relaxed.vectors
    return replace(relaxed, vectors=vectors)


def _fewest_disagreements(model: Model, sparse: Sparse, held: float, certificate: float) -> int:
    """What the certificate leaves of the held weight, less margins for sampling and for rounding."""
    scaled = model.weigh(sparse.graph.weights) / sparse.rates
    variance = float((scaled**2 * (1 - sparse.rates)).sum() + sparse.noise.sum())
    return math.ceil(held * (1 - 1e-9) - certificate - wrong_way(sparse) - Z * math.sqrt(variance))
