"""Every method at two sizes: events per CPU second, CPU time to finalize, and peak memory."""

import argparse
import json
import sys
import time
from collections.abc import Iterator

import numpy as np

import cutstream
from benchmarks.harness import measure, print_table
from cutstream.pipeline.core.topology import find_topology, topology_names

HEADER = ("topology", "method", "million events/s", "finalizing, s", "peak MB")
SIZES = (100_000, 1_000_000)
EVENTS_PER_VERTEX = 200
PIECE = 50_000

_MATCHES = {"bilinear", "repair", "one-pass-pivot", "pivot", "k-clusters"}
_MEMORY = {"two": "128MiB", "lp": "128MiB", "offline": "128MiB", "entities": "128MiB"}


def stream(topology: str, method: str, events: int) -> Iterator[dict[str, np.ndarray]]:
    """Points in 16 dimensions, or edges on four planted groups. The vertices grow with the events."""
    random = np.random.default_rng(0)
    vertices = max(events // EVENTS_PER_VERTEX, 40)
    for start in range(0, events, PIECE):
        size = min(PIECE, events - start)
        if topology == "euclidean":
            yield {"x": random.normal(size=(size, 16)) + 4 * random.integers(2, size=(size, 1))}
        elif method in _MATCHES or topology == "entities":  # Each pair once: cliques of 101 vertices.
            index = start + np.arange(size)
            first, second = (ends[index % 5050] + 101 * (index // 5050) for ends in np.triu_indices(101, 1))
            scores = {"w": random.beta(8, 1, size)} if topology == "entities" else {}
            yield {"u": first, "v": second, **scores}
        else:
            u, v = random.integers(vertices, size=(2, size))
            alike = (u % 4 == v % 4) != (random.random(size) < 0.1)
            signs = {"w": np.where(alike, 1, -1)} if topology == "cluster" else {}
            yield {"u": u, "v": v, "yu": u % 2, "yv": v % 2, **signs}


def costs(name: str, method: str, events: int) -> tuple[float, float | None]:
    """CPU seconds to ingest and to finalize. A method with several passes has only their sum."""
    topology = find_topology(name)
    options = {"method": method, **topology.demo_options, **topology.methods[method].demo_options}
    options["memory"] = _MEMORY.get(method) or _MEMORY.get(name, "16MiB")
    if topology.methods[method].passes:
        start = time.process_time()
        cutstream.run(name, stream(name, method, events), **options)
        return time.process_time() - start, None
    state, ingesting = cutstream.State(name, **options), 0.0
    for table in stream(name, method, events):
        start = time.process_time()
        state.update(table)
        ingesting += time.process_time() - start
    start = time.process_time()
    state.result()
    return ingesting, time.process_time() - start


def rows(names: list[str] | None = None):
    """Each cell has the figure at 100,000 events, then at a million. Each comes from its own process."""
    for name in names or topology_names():
        for method in find_topology(name).methods:
            command = (sys.executable, "-m", "benchmarks.methods", "--one", name, method)
            runs = [measure(*command, size) for size in SIZES]
            ingesting, finalizing = zip(*(run.result for run in runs), strict=True)
            yield (
                name,
                method,
                " → ".join(f"{size / cpu / 1e6:.2g}" for size, cpu in zip(SIZES, ingesting, strict=True)),
                "in the passes" if None in finalizing else " → ".join(f"{cpu:.2f}" for cpu in finalizing),
                " → ".join(str(run.peak_bytes // 10**6) for run in runs),
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--topologies", nargs="+", choices=topology_names())
    parser.add_argument("--one", nargs=3, metavar=("TOPOLOGY", "METHOD", "EVENTS"))
    chosen = parser.parse_args()
    if chosen.one:
        name, method, events = chosen.one
        costs(name, method, 5050)  # loads the kernels
        print(json.dumps(costs(name, method, int(events))))
    else:
        print_table(HEADER, rows(chosen.topologies))
