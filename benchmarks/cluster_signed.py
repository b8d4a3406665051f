"""`cutstream run cluster --signs` beside leidenalg, on public signed networks. Times are whole processes'."""

import sys

import numpy as np

from benchmarks.harness import CUTSTREAM, measure, print_table
from tools.feeding import DATA

FILES = {
    "Highland tribes": "highlandtribes.txt",
    "Bitcoin Alpha": "out.soc-sign-bitcoinalpha",
    "Bitcoin OTC": "soc-sign-bitcoinotc.csv.gz",
    "Slashdot": "soc-sign-Slashdot090221.txt.gz",
}


def leiden(path: str) -> int:
    """The disagreements left by the constant Potts model at resolution 0, with leidenalg's defaults."""
    import igraph
    import leidenalg

    rows = np.loadtxt(path, np.int64, ("#", "%"), "," if ".csv" in path else None, usecols=(0, 1, 2))
    rows = rows[rows[:, 0] != rows[:, 1]]
    codes, index = np.unique(rows[:, :2].min(axis=1) << 32 | rows[:, :2].max(axis=1), return_inverse=True)
    signs = np.sign(np.bincount(index, rows[:, 2]))
    pairs, signs = np.column_stack(np.divmod(codes, 1 << 32))[signs != 0], signs[signs != 0]
    found = leidenalg.find_partition(
        igraph.Graph(pairs.tolist()),
        leidenalg.CPMVertexPartition,
        weights=signs.tolist(),
        resolution_parameter=0,
        seed=0,
    )
    labels = np.array(found.membership)[pairs]
    return np.count_nonzero((labels[:, 0] == labels[:, 1]) != (signs > 0))


def row(name: str) -> list[str]:
    path = DATA / "signed" / FILES[name]
    command = [CUTSTREAM, "run", "cluster", path, "--signs", "--json"]
    ours, halves = measure(*command, repeats=2), measure(*command, "--clusters", 2)
    peer = measure(sys.executable, "-m", "benchmarks.cluster_signed", path)
    counts = [f"{ours.result[field]:,}" for field in ("total", "lower")]
    runs = [(ours.result["estimate"], ours), (int(peer.output), peer), (halves.result["estimate"], halves)]
    return [name, *counts, *(f"{found:,} in {cost.cpu:.1f} s" for found, cost in runs)]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(leiden(sys.argv[1]))
    else:
        print_table(["graph", "pairs", "`lower`", "`auto`", "leidenalg", "`--clusters 2`"], map(row, FILES))
