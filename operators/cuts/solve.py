"""Solve a problem of any size: peel it, solve its small parts exactly, and search the others."""

import itertools

import numpy as np

from cutstream.operators.cuts.exact import solve_small
from cutstream.operators.cuts.keeping import returned
from cutstream.operators.cuts.peeling import Peeled
from cutstream.operators.cuts.problem import SpinProblem
from cutstream.operators.cuts.search import Search, Solved
from cutstream.operators.solvers.stable_labels import UNKNOWN, starting_sides
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.solving import in_parallel

_BUNDLE_VERTICES = 500
_MOST_BUNDLES = 32


def solve(
    problem: SpinProblem,
    hint: Array,
    seed: int,
    *,
    step: int = 2,
    earlier: Array | None = None,
    effort: float = 1,
    prove: bool = True,
) -> Solved:
    """Spins that are no worse than `hint`, or that keep to `earlier` ones where they can. 0 is unknown.

    The values of any two choices of spins must differ by a multiple of `step`. Without `prove`,
    the gap is a trivial one.
    """
    peeled = Peeled(problem)
    spins = solve_small(peeled.core, peeled.bounds)
    unsolved = spins[peeled.bounds[:-1]] == 0
    rest = np.flatnonzero(spins == 0)
    core = peeled.core if unsolved.all() else peeled.core.among(rest, peeled.core.fields[rest])
    start = (hint if earlier is None else earlier)[peeled.vertices[rest]]

    def search(ends: tuple[int, int]) -> Solved:
        part = core if ends == (0, core.vertices) else core.stretch(*ends)
        return Search(part, seed, effort * part.size / core.size, earlier is not None, prove).run(
            start[slice(*ends)]
        )

    found = in_parallel(search, itertools.pairwise(_bundles(np.diff(peeled.bounds)[unsolved])))
    spins[rest] = np.concatenate([spins[:0], *(part.spins for part in found)])
    spins = peeled.extend(spins)
    return Solved(
        spins if earlier is None else returned(problem, spins, earlier),
        sum(part.gap // step * step for part in found),
        all(part.certain for part in found),
    )


def earlier_spins(keys: Ints) -> Array | None:
    """The spins of `--previous`, with 0 for a new vertex."""
    sides = starting_sides(keys)
    return None if sides is None else np.where(sides == UNKNOWN, 0, 2 * sides - 1).astype(np.int8)


def _bundles(sizes: Ints) -> list[int]:
    """Where to cut a run of parts, which come by size, so that small ones share a search's overhead."""
    enough, cuts, end = max(_BUNDLE_VERTICES, int(sizes.sum()) // _MOST_BUNDLES), [0], 0
    for size in sizes.tolist():
        if end > cuts[-1] and end + size - cuts[-1] > enough:
            cuts.append(end)
        end += size
    return [*cuts, end] if end else []
