"""A rule fitted to this graph's refined snapshot.

Any map from classes to sides is a real cut, so the best one for this graph beats the rule that must do well
on all graphs. The classes are the paper's refined ones: by degree as well as bias.
"""

import itertools

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt, uniform_each
from cutstream.topologies.dicut import oblivious
from cutstream.topologies.dicut.sampled_edges import SampledEdges

_HALF_BOUNDARIES = np.array([1e-9, 0.03, 0.08, 0.15, 0.25, 0.4, 0.7, 1.0])
_BIAS_BOUNDARIES = np.concatenate([-_HALF_BOUNDARIES[::-1], _HALF_BOUNDARIES])
_BIAS_CLASSES = len(_BIAS_BOUNDARIES) - 1
_DEGREE_CLASSES = 8
_CLASSES = _BIAS_CLASSES * _DEGREE_CLASSES
_FOLDS = 6
_SWEEPS = 30

CAUTIONS = (1.0, 10.0)
"""How many standard errors of evidence move a class well away from the side that its bias points to. A large
sample rewards boldness and a small one punishes it, so both are tried."""
RULES = len(CAUTIONS) + 1
"""The last is where the others start from, for graphs so uneven that one part says nothing of another."""


def fitted_cut_chances(edges: SampledEdges) -> list[Floats]:
    """For each of RULES, each edge's chance of being cut by a rule that was fitted without it.

    The best rule for a sample flatters itself on that sample. So the vertices are dealt into folds, and an
    edge is judged by the rule fitted to the edges that touch neither of its ends' folds.
    """
    classes = _refined_classes(edges)
    tail_class, head_class = classes[edges.tails], classes[edges.heads]
    # Without evidence, a vertex goes to the side that its bias points to.
    prior = np.tile(0.5 + np.sign(np.arange(_BIAS_CLASSES) - _BIAS_CLASSES // 2) / 2, _DEGREE_CLASSES)
    if edges.complete:
        whole = oblivious.snapshot(tail_class, head_class, edges.weights, _CLASSES)
        return [edges.cut_chances(_fit(whole, prior, np.zeros(_CLASSES))[classes])]

    folds = uniform_each(salt(0, "dicut fold"), edges.vertices.hashes) % _FOLDS
    slots = folds * _CLASSES + classes
    by_fold = oblivious.snapshot(slots[edges.tails], slots[edges.heads], edges.weights, _FOLDS * _CLASSES)
    by_fold = by_fold.reshape(_FOLDS, _CLASSES, _FOLDS, _CLASSES)
    squares = edges.at_vertices(np.square(edges.weights))
    variances = np.bincount(slots, squares, _FOLDS * _CLASSES).reshape(_FOLDS, _CLASSES)
    rules = np.empty((len(CAUTIONS), _FOLDS, _FOLDS, _CLASSES))
    for first, second in itertools.combinations_with_replacement(range(_FOLDS), 2):
        others = [fold for fold in range(_FOLDS) if fold not in (first, second)]
        seen = by_fold[others].sum(axis=0)[:, others].sum(axis=1)
        errors = np.sqrt(variances[others].sum(axis=0))
        for rule, caution in zip(rules, CAUTIONS, strict=True):
            rule[first, second] = rule[second, first] = _fit(seen, prior, caution * errors)
    pair = folds[edges.tails], folds[edges.heads]
    fitted = [rule[*pair, tail_class] * (1 - rule[*pair, head_class]) for rule in rules]
    return [*fitted, edges.cut_chances(prior[classes])]


def _refined_classes(edges: SampledEdges) -> Ints:
    """Degree classes hold equal parts of the weight, so they suit any scale of weights and degrees."""
    degree = edges.vertices.degree
    order = np.argsort(degree)
    mass = np.cumsum(edges.at_vertices(edges.weights)[order])
    cuts = degree[order[np.searchsorted(mass, mass[-1] * np.arange(1, _DEGREE_CLASSES) / _DEGREE_CLASSES)]]
    bias_class = oblivious.bias_classes(edges.vertices.bias, _BIAS_BOUNDARIES)
    return np.searchsorted(cuts, degree) * _BIAS_CLASSES + bias_class


@kernel
def _fit(snapshot: Floats, prior: Floats, caution: Floats) -> Floats:
    """Coordinate ascent on the expected cut, less caution · (side − prior)² for each class."""
    sides = prior.copy()
    for _ in range(_SWEEPS):
        for this in range(len(sides)):
            slope = 0.0
            for other in range(len(sides)):
                if other != this:
                    slope += snapshot[this, other] * (1 - sides[other]) - snapshot[other, this] * sides[other]
            curve = snapshot[this, this] + caution[this]
            if curve > 0:
                best = (slope + snapshot[this, this] + 2 * caution[this] * prior[this]) / (2 * curve)
                sides[this] = min(1.0, max(0.0, best))
            elif slope != 0:
                sides[this] = 1.0 if slope > 0 else 0.0
    return sides
