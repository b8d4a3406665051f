"""A floor under the least eigenvalue of a sparse symmetric matrix."""

import math
from typing import Any

import numpy as np

from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.solving import in_time, out_of_time

MOST_CERTAIN_ROWS = 4000
"""Up to this size a dense Cholesky factorisation, of 128 MB at most, proves the floor."""
RISK = 1e-12
"""The chance that a floor which is not certain is wrong."""

_LANCZOS_STEPS = 400
_ROUNDING = 1e-5  # A large matrix is multiplied in float32, which is faster and errs by far less than this.


def least_eigenvalue(matrix: Any, radius: float, salt: int, dense_rows: int | None = None) -> Bounds:
    """Of a scipy sparse matrix, all of whose eigenvalues are within ±`radius`.

    Lanczos' method alone errs upwards, which is the wrong way. Kuczyński and Woźniakowski limit that error
    for a random start, whatever the gaps in the spectrum. `dense_rows` replaces MOST_CERTAIN_ROWS.
    """
    rows = matrix.shape[0]
    provable = rows <= (dense_rows or MOST_CERTAIN_ROWS)
    if (guess := _lanczos(matrix if provable else matrix.astype(np.float32), salt)) is None:
        return Bounds(-radius, 0, radius)
    error = (math.log(1.648 * math.sqrt(rows) / RISK) / (2 * _LANCZOS_STEPS - 1)) ** 2
    likely = radius - (radius - guess) / (1 - error) - _ROUNDING * radius
    if provable:
        # A factorisation in floats is exact for a matrix at most this far away.
        rounding = 4 * radius * (rows + 1) ** 2 * float(np.finfo(float).eps)
        for floor in in_time((guess - 1e-5 * radius, likely), at_least=0):
            if _is_above(matrix, floor):
                return Bounds(floor - rounding, guess, guess)
    return Bounds(likely, guess, guess, 1 - RISK)


def _lanczos(matrix: Any, salt: int) -> float | None:
    """None if time runs out, since the bound on its error takes all of the steps."""
    from scipy.linalg import eigvalsh_tridiagonal

    vector = np.random.default_rng(salt % 2**64).standard_normal(matrix.shape[0], matrix.dtype)
    vector /= np.linalg.norm(vector)
    previous, diagonal, beside = np.zeros_like(vector), [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        if out_of_time():
            return None
        step = matrix @ vector - beside[-1] * previous
        diagonal.append(float(step @ vector))
        step -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(step)))
        if beside[-1] < 1e-14:
            break
        previous, vector = vector, step / beside[-1]
    return float(eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))[0])


def _is_above(matrix: Any, floor: float) -> bool:
    from scipy.linalg.lapack import dpotrf

    dense = matrix.toarray(order="F")
    dense[np.diag_indices_from(dense)] -= floor
    return dpotrf(dense, lower=True, overwrite_a=True, clean=False)[1] == 0
