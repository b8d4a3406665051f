"""Ingestion of points, beside scikit-learn's `MiniBatchKMeans.partial_fit`, on one thread each."""

import argparse
import time

import numpy as np
from sklearn.cluster import MiniBatchKMeans
from threadpoolctl import threadpool_limits

from benchmarks.harness import print_table
from cutstream.pipeline.core.state import State
from tools.feeding import make_batch, make_plan

DIMENSION = 64


def kmeans(batches):
    model = MiniBatchKMeans(8, random_state=0)
    for points in batches:
        model.partial_fit(points)


def ingest(method, deletes=False):
    def run(batches):
        """Checking the rows, and putting the state in its stored form, are part of the work."""
        state = State(make_plan("euclidean", method, deletes=deletes))
        for points in batches:
            state.update(make_batch(state.plan.events, state.rows.events, x=points))
        for sketch in state.sketches.values():
            sketch.dump()

    return run


def rate(run, batches, repeats):
    run(batches[:2])
    times = []
    for _ in range(repeats):
        start = time.process_time()
        run(batches)
        times.append(time.process_time() - start)
    return sum(map(len, batches)) / min(times)


def rows(size, points, repeats):
    batches = [points[start : start + size] for start in range(0, len(points), size)]
    peer = rate(kmeans, batches, repeats)
    yield size, "MiniBatchKMeans", f"{peer:,.0f}", 1
    for name, run, part, times in (
        ("auto", ingest("auto"), 1, repeats),
        ("uniform", ingest("uniform"), 1, repeats),
        ("auto --deletes", ingest("auto", deletes=True), 16, 1),
    ):
        ours = rate(run, batches[: max(1, len(batches) // part)], times)
        yield size, name, f"{ours:,.0f}", f"{ours / peer:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=2_000_000)
    parser.add_argument("--batches", type=int, nargs="+", default=[1024, 8192, 65536], help="their sizes")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    points = np.random.default_rng(0).standard_normal((options.points, DIMENSION))
    with threadpool_limits(1):
        table = (row for size in options.batches for row in rows(size, points, options.repeats))
        print_table(("batch", "what", "points per CPU second", "ratio"), table)


if __name__ == "__main__":
    main()
