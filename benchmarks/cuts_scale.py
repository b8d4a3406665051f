"""Sides for `dicut` and `maxcut` in little memory and at large sizes. Each figure is of a whole command."""

import argparse

import numpy as np

import cutstream
from benchmarks.harness import CUTSTREAM, SCRATCH, csv_file, measure, print_table
from tools.feeding import DATA
from tools.graphs.undirected import torus

TOPOLOGIES = ("dicut", "maxcut")
MILLION = 1_000_000


def small_budgets(_):
    """On Slashdot0902, as shares of the whole graph's cut. The sides are weighed here."""
    u, v = np.loadtxt(DATA / "directed" / "soc-Slashdot0902.txt.gz", np.int64).T
    runs = [("restream", "2MiB", {"passes": passes}) for passes in (4, 7, 12)]
    runs += [("restream", "4MiB", {}), ("sides", "4MiB", {}), ("sides", "8MiB", {})]
    best = {
        name: cutstream.run(name, (u, v), method="offline", memory="64MiB").estimate for name in TOPOLOGIES
    }
    for method, memory, options in runs:
        cells = []
        for name in TOPOLOGIES:
            result = cutstream.run(name, (u, v), method=method, memory=memory, **options)
            sides = np.zeros(max(u.max(), v.max()) + 1)
            sides[list(result.labels)] = list(result.labels.values())
            worth = np.count_nonzero(sides[u] > sides[v] if name == "dicut" else sides[u] != sides[v])
            cells += [f"{worth / best[name]:.3f}", f"{result.upper / best[name]:.3f}"]
        yield method, memory, result.details.get("passes", 1), *cells


def heavy_tailed(edges: int, vertices: int):
    """Every vertex is a tail in turn, and the heads follow a power law."""
    random = np.random.default_rng(0)
    for start in range(0, edges, MILLION):
        rows = np.arange(start, min(start + MILLION, edges))
        u, v = rows * 7919 % vertices, (vertices * random.random(len(rows)) ** 3).astype(np.int64)
        back = random.random(len(rows)) < 0.5
        yield {"u": np.where(back, v, u), "v": np.where(back, u, v)}


def long_streams(options):
    vertices = int(options.vertices * MILLION)
    for millions in options.edges:
        path = csv_file(f"cuts-{millions}M-{vertices}.csv", heavy_tailed(int(millions * MILLION), vertices))
        for name in options.topologies:
            flags = "--method", "restream", "--memory", "512MiB", "--json", "--out", SCRATCH / "sides.csv"
            cost = measure(CUTSTREAM, "run", name, path, *flags)
            share = cost.result["estimate"] / cost.result["total"]
            yield (
                name,
                f"{vertices:,}",
                f"{millions:g}",
                f"{share:.3f}",
                f"{cost.cpu:.0f}",
                cost.peak_bytes // MILLION,
            )


def whole_graphs(options):
    """Method `offline`. The last column, beyond what a run of one edge takes, is `WholeInput.footprint`."""
    base = measure(CUTSTREAM, "run", "dicut", csv_file("cuts-1.csv", heavy_tailed(2, 2))).peak_bytes
    for family, edges in ((family, edges) for family in options.families for edges in (200_000, 2 * MILLION)):
        if family == "torus":
            tables, names = [dict(zip("uvw", torus(int((edges / 2) ** 0.5)), strict=True))], ["maxcut"]
        else:
            tables, names = (
                heavy_tailed(edges, edges // (3 if family == "sparse" else 10)),
                options.topologies,
            )
        path = csv_file(f"cuts-{family}-{edges}.csv", tables)
        for name in names:
            cost = measure(CUTSTREAM, "run", name, path, "--method", "offline", "--memory", "1GiB", "--json")
            result, footprint = cost.result, (cost.peak_bytes - base) / cost.result["state_bytes"]
            figures = (
                f"{result['upper'] / result['estimate']:.3f}",
                f"{cost.cpu:.1f}",
                cost.peak_bytes // MILLION,
            )
            yield name, family, f"{edges:,}", *figures, f"{footprint:.1f}"


TABLES = {
    "budgets": (("method", "memory", "passes", "dicut", "its upper", "maxcut", "its upper"), small_budgets),
    "streams": (("topology", "vertices", "million edges", "cut / total", "CPU s", "peak MB"), long_streams),
    "whole": (("topology", "graph", "edges", "upper / cut", "CPU s", "peak MB", "footprint"), whole_graphs),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES)[not DATA.exists() :])
    parser.add_argument("--topologies", nargs="+", default=TOPOLOGIES)
    parser.add_argument("--families", nargs="+", default=("power law", "sparse", "torus"))
    parser.add_argument("--vertices", type=float, default=10, help="in millions")
    parser.add_argument("--edges", type=float, nargs="+", default=(20, 200), help="in millions")
    chosen = parser.parse_args()
    for table in chosen.tables:
        header, rows = TABLES[table]
        print_table(header, rows(chosen))
