"""How close `dicut` comes, and how often its bounds hold. Tables that need public data skip without it."""

import argparse

import numpy as np

from benchmarks.harness import CUTSTREAM, measure, print_table
from cutstream.pipeline.readers.files import read_file
from tools.feeding import DATA, make_batch, make_plan, state_of
from tools.graphs.directed import FAMILIES
from tools.truth.dicut import KNOWN_OPTIMA, oblivious_value

EDGES = make_plan("dicut").events
SLASHDOT = "soc-Slashdot0902.txt.gz"
BEST_KNOWN = {
    "wiki-Vote.txt": 70_931,
    "p2p-Gnutella08.txt": 14_290,
    "CollegeMsg.txt.gz": 28_231,
    SLASHDOT: 382_828,
}


def public_graph(name: str):
    batches = [decoded.batch for decoded in read_file(str(DATA / "directed" / name), EDGES)]
    return make_batch(EDGES, **{end: np.concatenate([batch[end] for batch in batches]) for end in "uv"})


def answers(batch, method: str, memory: str, seeds: int, deletes: bool = False):
    plans = (make_plan("dicut", method, memory, seed, deletes) for seed in range(seeds))
    return [state_of(plan, batch).finalize().answer for plan in plans]


def whole_graphs():
    for name, best in BEST_KNOWN.items():
        command = CUTSTREAM, "run", "dicut", DATA / "directed" / name, "--memory", "64MiB", "--json"
        cost = measure(*command, repeats=2)
        yield (
            name,
            f"{best:,}",
            f"{cost.result['estimate']:,}",
            f"{cost.result['upper']:,}",
            f"{cost.cpu:.1f}",
        )


def snapshot_row(name: str, batch, memory: str, deletes: bool = False):
    found = answers(batch, "snapshot", memory, 10, deletes)
    truth = oblivious_value(batch["u"], batch["v"])
    errors = np.abs([(answer.details["oblivious"] or 0) - truth for answer in found]) / len(batch)
    shares = np.array([(answer.lower, answer.estimate, answer.upper) for answer in found]) / len(batch)
    label = memory + (", --deletes" if deletes else "")
    spread = f"{shares[:, 1].min():.3f} to {shares[:, 1].max():.3f}"
    bounds = f"{shares[:, 0].mean():.2f} to {shares[:, 2].mean():.2f}"
    return name, label, f"{(errors <= 0.02).sum()}", f"{errors.max():.4f}", spread, bounds


def snapshots():
    if DATA.exists():
        slashdot = public_graph(SLASHDOT)
        yield snapshot_row("Slashdot0902", slashdot, "1MiB")
        yield snapshot_row("Slashdot0902", slashdot, "16MiB", deletes=True)
    for name, family in FAMILIES.items():
        u, v = family(10_000_000)
        yield snapshot_row(name, make_batch(EDGES, u=u, v=v), "16MiB")


def coverage():
    """For Slashdot, whose optimum is unknown, `lower` must stay below the best known cut."""
    graphs = {}
    for name, generate in KNOWN_OPTIMA.items():
        u, v, w, optimum = generate(12_000)
        order = np.random.default_rng(0).permutation(len(u))
        graphs[name] = make_batch(EDGES, u=u[order], v=v[order], w=w[order]), optimum
    runs = [("snapshot", "8KiB", False), ("snapshot", "128KiB", False), ("snapshot", "512KiB", True)]
    cases = [(run, graphs) for run in [*runs, ("bias", "8KiB", False)]]
    if DATA.exists():
        slashdot = {"Slashdot0902": (public_graph(SLASHDOT), BEST_KNOWN[SLASHDOT])}
        cases += [(("snapshot", memory, False), slashdot) for memory in ("16KiB", "1MiB")]
    for (method, memory, deletes), chosen in cases:
        held = {
            name: sum(
                a.lower - 1e-6 <= optimum <= a.upper + 1e-6
                for a in answers(batch, method, memory, 200, deletes)
            )
            for name, (batch, optimum) in chosen.items()
        }
        yield (
            method,
            memory + (", --deletes" if deletes else ""),
            ", ".join(f"{n} {c}" for n, c in held.items()),
        )


TABLES = {
    "whole": (("graph", "best known", "estimate", "upper", "CPU s"), whole_graphs),
    "snapshot": (
        ("graph", "memory", "seeds within 0.02", "worst error", "estimate", "mean bounds"),
        snapshots,
    ),
    "coverage": (("method", "memory", "seeds of 200 in which both bounds held"), coverage),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES)[not DATA.exists() :])
    for table in parser.parse_args().tables:
        header, rows = TABLES[table]
        print_table(header, rows())
