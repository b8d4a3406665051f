"""Plots accuracy against `--memory`: the estimate and its bounds, relative to the whole input's solution."""

import argparse
from pathlib import Path

import numpy as np

import cutstream
from tools.graphs.directed import power_law

SEEDS = 5
KIBIBYTES = (32, 128, 512, 2048, 8192)


def inputs():
    random = np.random.default_rng(0)
    u, v = random.integers(1000, size=(2, 500_000))
    noise = random.random(len(u)) < 0.1
    points = random.normal(size=(30_000, 16)) * random.lognormal(size=(30_000, 1))
    yield "dicut", "a power law, 500,000 edges", power_law(500_000)
    yield "maxcut", "two planted sides, 500,000 edges", (u, v - (v + u + ~noise) % 2 + 2)
    yield "euclidean", "30,000 points of uneven spread", points
    yield (
        "cluster",
        "four planted factions, 500,000 edges",
        (u, v, np.where((u % 4 == v % 4) != noise, 1, -1)),
    )


def curve(name: str, data: object):
    """Rows of the budget and the median lower bound, estimate and upper bound."""
    best = cutstream.run(name, data, memory="256MiB").estimate
    for size in KIBIBYTES:
        try:
            results = [cutstream.run(name, data, memory=size << 10, seed=seed) for seed in range(SEEDS)]
        except cutstream.UserError:  # It needs memory for each vertex.
            continue
        yield size, *np.median([(r.lower, r.estimate, r.upper) for r in results], axis=0) / best


def plot(path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3), layout="constrained")
    for axes, (name, about, data) in zip(figure.subplots(1, 4, sharey=True), inputs(), strict=True):
        sizes, lower, estimate, upper = np.array(list(curve(name, data))).T
        axes.fill_between(sizes, lower, upper, alpha=0.2, label="bounds")
        axes.plot(sizes, estimate, marker="o", label="estimate")
        axes.axhline(1, color="grey", linewidth=0.8)
        axes.set(
            xscale="log", ylim=(0, 2.2), xlim=(KIBIBYTES[0] / 1.5, KIBIBYTES[-1] * 1.5), xlabel="--memory"
        )
        axes.set_title(f"{name}\n{about}", fontsize=9)
        axes.set_xticks(KIBIBYTES, [f"{size}K" if size < 1024 else f"{size >> 10}M" for size in KIBIBYTES])
        axes.minorticks_off()
    figure.axes[0].set_ylabel("relative to solving it whole")
    figure.axes[0].legend(loc="lower right")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, default=Path("budgets.png"))
    plot(parser.parse_args().plot)
