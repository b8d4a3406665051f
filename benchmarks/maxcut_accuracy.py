"""Ratio against accuracy for each method, beside the theorem's line, and how often the bounds fail."""

import argparse
import itertools

import numpy as np

from benchmarks.harness import SCRATCH, print_table
from tools.feeding import answer_of, make_plan
from tools.graphs.undirected import FAMILIES, Planted

METHODS = ("counter", "random-order", "sketch", "dynamic", "few-queries", "auto")
ACCURACIES = (0.55, 0.6, 0.7, 0.8, 0.9, 1.0)


def theorem(accuracy):
    return 0.5 + (accuracy - 0.5) ** 2 / 16


def sweep(graph: Planted, method: str, memory: str, seeds: int) -> np.ndarray:
    """By accuracy and seed: (lower, estimate, upper) over the optimum."""
    ratios = np.empty((len(ACCURACIES), seeds, 3))
    for (row, accuracy), seed in itertools.product(enumerate(ACCURACIES), range(seeds)):
        plan = make_plan("maxcut", method, memory, seed, accuracy=accuracy)
        answer = answer_of(plan, **graph.fields(graph.predictions(accuracy, seed)))
        assert answer.estimate <= answer.total
        ratios[row, seed] = answer.lower, answer.estimate, answer.upper
    return ratios / graph.optimum


def cell(ratios: np.ndarray) -> str:
    """The median estimate at accuracies 0.55 and 0.8, and the least share of seeds on the theorem's line."""
    reached = (ratios[:, :, 1] >= theorem(np.array(ACCURACIES))[:, None]).mean(axis=1).min()
    poor, good = (np.median(ratios[ACCURACIES.index(accuracy), :, 1]) for accuracy in (0.55, 0.8))
    return f"{poor:.3f}, {good:.3f}" + ("" if reached == 1 else f" ({reached:.0%})")


def plot(results: dict[str, dict[str, np.ndarray]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 7), layout="constrained")
    *panels, key = figure.subplots(2, len(results) // 2 + 1, sharey=True).ravel()
    for axes, (family, by_method) in zip(panels, results.items(), strict=False):
        for method, ratios in by_method.items():
            low, median, high = np.quantile(ratios[:, :, 1], (0.05, 0.5, 0.95), axis=1)
            axes.plot(ACCURACIES, median, marker=".", label=method)
            axes.fill_between(ACCURACIES, low, high, alpha=0.12)
        axes.plot(ACCURACIES, theorem(np.array(ACCURACIES)), "k--", label="theorem: 1/2 + ε²/16")
        axes.set(title=family, xlabel="accuracy", ylabel="estimate / optimum")
    key.axis("off")
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", title="median, and 5% to 95% of seeds")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=300_000)
    parser.add_argument("--memory", default="1MiB")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--plot", default=str(SCRATCH / "maxcut-accuracy.png"))
    options = parser.parse_args()
    results, testable = {}, []

    def rows():
        for name, family in FAMILIES.items():
            graph = family(options.edges)
            if graph.optimum < len(graph.u):  # Elsewhere the total caps `lower`, which then cannot fail.
                testable.append(name)
            results[name] = {m: sweep(graph, m, options.memory, options.seeds) for m in options.methods}
            yield name, f"{len(graph.u) / 2 / graph.optimum:.3f}", *map(cell, results[name].values())

    print_table(("graph", "half of the total", *options.methods), rows())
    for method in options.methods:
        lower, estimate, upper = np.stack([results[name][method] for name in testable]).reshape(-1, 3).T
        failures = np.count_nonzero((lower > 1) | (upper < 1))
        print(
            f"{method}: {failures} of {len(lower)} bounds fail; the highest estimate is {estimate.max():.3f}"
        )
    SCRATCH.mkdir(exist_ok=True)
    plot(results, options.plot)
    print(f"plot: {options.plot}")


if __name__ == "__main__":
    main()
