"""The relaxation of the most agreements, by gradient steps on short vectors (Burer and Monteiro).

An augmented Lagrangian keeps the edges' products from being negative.
"""

import numpy as np

from cutstream.operators.solvers.agreement import Program, Relaxed, rank_for, unit_rows
from cutstream.pipeline.core.solving import in_time

_WORK = 2e8  # edges and vertices, times steps
_STEPS = (300, 2000)
_PENALTY = 2.0
_MOMENTUM = 0.9
_LIFT_STEP = 0.02  # Multipliers that move faster than the vectors can follow make them swing.


def relax(program: Program, salt: int) -> Relaxed:
    random = np.random.default_rng(salt % 2**64)
    vectors = before = unit_rows(random.standard_normal((program.vertices, rank_for(program)), np.float32))
    scales = np.sqrt(program.degrees / program.degrees.max()).astype(np.float32)[:, None]
    settled = np.zeros(len(program.sizes))
    for _ in in_time(range(int(np.clip(_WORK / (len(settled) + 2 * len(vectors)), *_STEPS)))):
        lifts = np.maximum(settled - _PENALTY * program.products(vectors), 0)
        settled += _LIFT_STEP * (lifts - settled)
        pulls = program.matrix(lifts, np.float32) @ (scales * vectors) / scales
        turns = pulls - np.einsum("ij,ij->i", pulls, vectors)[:, None] * vectors
        before, vectors = (
            vectors,
            unit_rows(vectors + turns / (1 + _PENALTY) + _MOMENTUM * (vectors - before)),
        )
    return program.conclude(vectors, lifts, [program.prices(vectors, lifts)], salt)
