"""The convex programs beside HiGHS and SCS on small random instances, and multicut's bounds beyond memory."""

import math

import numpy as np

from benchmarks.harness import print_table
from tools.feeding import answer_of, make_plan
from tools.truth.convex import fewest_disagreements, sdp_optimum, weighted_instance
from tools.truth.multicut import checked_cut, minimum_cut, optima, random_instance, two_blocks

_INSTANCES = 150


def _multicut(seed: int):
    edges, pairs = random_instance(seed, most=14)
    return (
        answer_of(make_plan("multicut", seed=seed, pairs=pairs), **edges),
        *optima(edges, pairs),
        len(pairs),
    )


def _lp(seed: int):
    edges, matrix = weighted_instance(seed, 6 + seed % 8)
    best = (fewest_disagreements(matrix, whole=whole) for whole in (False, True))
    return answer_of(make_plan("cluster", "lp", seed=seed), **edges), *best, np.count_nonzero(matrix < 0)


def linear(name: str) -> list[str]:
    runs = [run for run in map({"multicut": _multicut, "lp": _lp}[name], range(_INSTANCES)) if run[1] > 1e-6]
    flows = [answer.lower / relaxed for answer, relaxed, _, _ in runs]
    rounded = max(answer.details["rounded"] / best for answer, _, best, _ in runs)
    within = sum(a.details["rounded"] <= 3 * math.log(pairs + 1) * best for a, _, best, pairs in runs)
    final = max(answer.estimate / best for answer, _, best, _ in runs)
    span = f"{min(flows):.3f} to {max(flows):.3f}"
    return [f"`{name}`", span, f"{rounded:.2f}", f"{within} of {len(runs)}", f"{final:.2f}"]


def semidefinite(method: str) -> list[str]:
    rows = []
    for seed in range(40):
        edges, matrix = weighted_instance(seed, 6 + seed % 8 if seed < 34 else 50)
        answer = answer_of(make_plan("cluster", method, seed=seed), **edges)
        edgewise, pairwise = (sdp_optimum(matrix, all_pairs=every) for every in (False, True))
        # The optimum of the larger ones is out of reach, and the relaxation is above it.
        best = answer.total - fewest_disagreements(matrix, whole=True) if seed < 34 else math.nan
        value, bound, rounded, final = map(
            answer.details.get, ("relaxation", "certificate", "rounded", "agreements")
        )
        rows.append([value / edgewise, value / pairwise, bound / edgewise, rounded / best, final / best])
    spans = zip(np.nanmin(rows, axis=0), np.nanmax(rows, axis=0), strict=True)
    return [f"`{method}`", *(f"{low:.3f} to {high:.3f}" for low, high in spans)]


def sampled(memory: str, deletes: bool, bridges: int) -> list[str]:
    pairs, held, ratios = [["0", "150"]], 0, []
    for seed in range(40):
        edges = two_blocks(seed, 150, bridges)
        answer = answer_of(make_plan("multicut", "auto", memory, seed, deletes, pairs=pairs), **edges)
        best = minimum_cut(edges, 0, 150)
        held += answer.lower <= best <= answer.upper
        ratios.append(np.array([checked_cut(answer, edges, pairs), answer.lower, answer.upper]) / best)
    state = memory + ", `--deletes`" * deletes
    return [state, f"{bridges:,}", *(f"{mean:.2f}" for mean in np.mean(ratios, axis=0)), f"{held} of 40"]


if __name__ == "__main__":
    print_table(
        [
            "method",
            "`lower` / LP optimum",
            "worst `rounded` / optimum",
            "within the ratio",
            "worst `estimate` / optimum",
        ],
        map(linear, ("multicut", "lp")),
    )
    print_table(
        [
            "method",
            "`relaxation` / SCS",
            "the same, all pairs",
            "`certificate` / SCS",
            "`rounded` / optimum",
            "`agreements` / optimum",
        ],
        map(semidefinite, ("sdp", "sdp-low-rank")),
    )
    states = ("128KiB", False), ("1MiB", True)
    print_table(
        ["state", "bridges", "true cut", "`lower`", "`upper`", "bounds hold"],
        (sampled(*state, bridges) for state in states for bridges in (3, 60, 3000)),
    )
