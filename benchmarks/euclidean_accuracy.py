"""Each sampler's estimate, oracle and bounds, as parts of what local search finds on all the points."""

import argparse

import numpy as np

from benchmarks.harness import print_table
from tools.feeding import make_batch, make_plan, state_of
from tools.truth import euclidean as truth

HEADER = (
    "points",
    "method",
    "memory",
    "median error",
    "90% within",
    "worst oracle",
    "median bounds",
    "bounds held",
)


def row(name, batch, best, weigh, seeds, method, memory, **options):
    answers, cuts = [], []
    for seed in range(seeds):
        state = state_of(make_plan("euclidean", method, memory, seed, **options), batch)
        answer = state.finalize().answer
        answers.append((answer.lower / best, answer.estimate / best, answer.upper / best))
        if weigh:
            cuts.append(weigh(state.labeller()) / best)
    lower, estimate, upper = np.transpose(answers)
    errors = np.quantile(np.abs(estimate - 1), [0.5, 0.9], method="inverted_cdf")
    slack = 1e-9 if weigh else 1e-3  # Without a matrix, the reference is a formula.
    held = f"{np.sum((lower <= 1 + slack) & (upper >= 1 - slack))} of {seeds}"
    bounds = f"{np.median(lower):.2f} to {np.median(upper):.2f}"
    return (
        name,
        method,
        memory,
        *map("{:.2%}".format, errors),
        f"{min(cuts):.1%}" if cuts else "",
        bounds,
        held,
    )


def real(seeds):
    airports = truth.airports()
    for name, points, norm, memory, linear_memory in (
        ("airports, ℓ2", airports, 2.0, "32KiB", "4MiB"),
        ("airports, ℓ1", airports, 1.0, "32KiB", "4MiB"),
        ("digits", truth.digits(), 2.0, "256KiB", "8MiB"),
    ):
        matrix = truth.distances(points, norm)
        batch, best = make_batch(make_plan("euclidean").events, x=points), truth.local_search(matrix)

        def weigh(labeller, points=points, matrix=matrix):
            return truth.weigh(matrix, labeller(points))

        for method, budget in (("grid", memory), ("uniform", memory), ("quadtree", linear_memory)):
            yield row(name, batch, best, weigh, seeds, method, budget, norm=norm)


def far(seeds):
    points = truth.close_and_far(1_000_000, 20, 32)
    batch, best = make_batch(make_plan("euclidean").events, x=points), truth.far_cut(points, 20)
    for method in ("grid", "uniform", "quadtree"):
        yield row("1M close, 20 far", batch, best, None, seeds, method, "16MiB")


def deleted(seeds):
    points = truth.close_and_far(2_000_000, 40, 16)
    inserted = make_batch(make_plan("euclidean").events, x=points)
    events = inserted.take(np.append(np.arange(len(points)), np.arange(0, len(points), 2)))
    events["op"][len(points) :] = -1
    best = truth.far_cut(points[1::2], 20)
    for method in ("auto", "quadtree"):
        yield row("2M, half deleted", events, best, None, seeds, method, "64MiB", deletes=True)


def main() -> None:
    parts = {"real": (real, 40), "far": (far, 5), "deleted": (deleted, 3)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", type=int, help="by default 40, 5 and 3 for the three parts")
    options = parser.parse_args()
    chosen = map(parts.get, options.parts)
    print_table(HEADER, (row for rows, seeds in chosen for row in rows(options.seeds or seeds)))


if __name__ == "__main__":
    main()
