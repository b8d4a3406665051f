"""Method `auto` on Gset and a torus, beside dwave-samplers' simulated annealing at equal CPU time."""

import argparse
import time

import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from benchmarks.harness import print_table
from tools.feeding import DATA, answer_of, make_plan
from tools.graphs.undirected import torus

BEST_KNOWN = {"G1": 11_624, "G11": 564, "G14": 3_064, "G22": 13_359, "G48": 6_000}


def timed(function, *arguments, **keywords):
    start = time.process_time()
    return function(*arguments, **keywords), time.process_time() - start


def annealed(edges: np.ndarray, seconds: float, seeds: int) -> list[tuple[float, float]]:
    """One long run for each seed, with sweeps enough to take `seconds`. Returns cuts and times."""
    couplings = {(u, v): w for u, v, w in edges.tolist()}

    def run(sweeps: int, seed: int) -> float:
        found = SimulatedAnnealingSampler().sample_ising({}, couplings, num_sweeps=sweeps, seed=seed)
        return (edges[:, 2].sum() - found.first.energy) / 2

    sweeps = 100
    while (spent := timed(run, sweeps, 0)[1]) < seconds:
        sweeps = int(sweeps * min(1.2 * seconds / spent, 10))
    return [timed(run, sweeps, seed) for seed in range(seeds)]


def graphs():
    """Each one's name, edges and best known cut."""
    for name, best in BEST_KNOWN.items() if DATA.exists() else ():
        yield name, np.loadtxt(DATA / "gset" / f"{name}.txt", np.int64, skiprows=1), best
    yield "±1 torus, 20,164 vertices", np.column_stack(torus(142)), None


def row(name: str, edges: np.ndarray, best: int | None, seeds: int):
    fields = dict(zip("uvw", edges.T, strict=True))
    answers, seconds = zip(
        *(timed(answer_of, make_plan("maxcut", seed=s), **fields) for s in range(seeds)), strict=True
    )
    cuts = [answer.estimate for answer in answers]
    peer_cuts, peer_seconds = np.mean(annealed(edges, np.mean(seconds), seeds), axis=0)
    return (
        name,
        f"{best:,}" if best else "",
        f"{np.mean(cuts):,.1f}",
        f"{max(answer.upper for answer in answers):,.0f}",
        f"{np.mean(seconds):.2f}",
        f"{peer_cuts:,.1f}",
        f"{peer_seconds:.2f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    for side in (9, 16):  # loads the kernels
        answer_of(make_plan("maxcut"), **dict(zip("uvw", torus(side), strict=True)))
    header = "graph", "best known", "mean cut", "upper", "CPU s", "dwave's mean cut", "CPU s"
    print_table(header, (row(*graph, seeds) for graph in graphs()))


if __name__ == "__main__":
    main()
