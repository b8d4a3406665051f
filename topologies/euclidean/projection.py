"""The Johnson–Lindenstrauss reduction of Appendix B."""

import functools
import math

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.events.vectors import VECTOR_FIELD, Vectors
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt, uniform_each
from cutstream.topologies.euclidean.options import PROJECT

_PART_BITS = 15


def project_batch(batch: Batch, settings: Settings) -> Batch:
    """Project each point by a random matrix."""
    return Batch(batch.columns, vectors={VECTOR_FIELD: Vectors.of(project(points_of(batch), settings))})


def project(points: Vectors, settings: Settings) -> Floats:
    matrix = _matrix(settings.seed, int(points.lengths.max(initial=1)), PROJECT.value(settings))
    return _multiply(points.values, points.starts, points.ends, matrix)


def distortion(target: int, risk: float) -> tuple[float, float]:
    """The least and the most that the projection multiplies the optimum by, each but for this risk.

    A distance is scaled by about √(χ²/D), and at worst, on a line, all are scaled alike. The best projected
    cut may also gather the pairs that grew, out of a total that is at most twice the optimum.
    """
    from scipy.special import chdtri

    shrunk, grown = (math.sqrt(chdtri(target, tail) / target) for tail in (1 - risk, risk))
    return shrunk, 1 + 2 * (grown - 1)


@functools.lru_cache(maxsize=2)
def _matrix(seed: int, dimension: int, target: int) -> Floats:
    """Nearly Gaussian entries, as sums of four uniform integers: a logarithm may differ between machines."""
    hashes = uniform_each(salt(seed, "projection"), np.arange(dimension * target))
    top = (1 << _PART_BITS) - 1
    sums = sum(hashes >> (_PART_BITS * part) & top for part in range(4))
    return (np.reshape(sums, (dimension, target)) - 2 * top) * (math.sqrt(3 / target) / (top + 1))


@kernel
def _multiply(values: Floats, starts: Ints, ends: Ints, matrix: Floats) -> Floats:
    """Not BLAS, whose order of adding, and so whose last bits, depend on the batch."""
    projected = np.zeros((len(starts), matrix.shape[1]))
    for row in range(len(starts)):
        image = projected[row]
        for axis in range(ends[row] - starts[row]):
            value, direction = values[starts[row] + axis], matrix[axis]
            for i in range(len(image)):
                image[i] += value * direction[i]
    return projected
