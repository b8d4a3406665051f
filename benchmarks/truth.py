"""The long form of the truth suite: how often bounds miss, how wide they are, and what labels are worth.

`python -m benchmarks.truth [TOPOLOGY...] [--seeds N] [--method NAME] [--family NAME]`.
"""

import argparse
import itertools
import logging
import math
import statistics
import sys
import time
from collections.abc import Iterator

from benchmarks.harness import print_table
from tools.truth import suite

_HEADER = ("topology", "method", "cells", "runs", "uncertain", "missed", "upper/lower", "labels off", "CPU s")


def rows(cells: list[suite.Cell], seeds: int, outcomes: list[suite.Outcome]) -> Iterator[tuple[object, ...]]:
    """The figures count each cell's first seeds, since a cell gets further ones only because it missed."""
    for names, group in itertools.groupby(cells, lambda cell: (cell.topology, cell.method)):
        start = time.process_time()
        # With ample memory little is left to chance.
        ours = [suite.examine(cell, seeds if cell.budget else 1) for cell in group]
        outcomes += ours
        trials = [trial for each in ours for trial in each.trials[: seeds if each.cell.budget else 1]]
        results = [trial.result for trial in trials if trial.result]
        widths = [
            trial.result.upper / trial.result.lower if trial.result.lower > 0 else math.inf
            for each in ours
            for trial in each.trials[:1]
            if trial.result and each.cell.budget and each.cell.instance.least > 0
        ]
        errors = [
            abs(trial.result.estimate / trial.worth - 1) for trial in trials if trial.result and trial.worth
        ]
        yield (
            *names,
            len(ours),
            len(trials),
            sum(result.confidence < 1 for result in results),
            sum(bool(trial.misses or trial.faults) for trial in trials),
            f"{statistics.median(widths):.2f}" if widths else "",
            f"{statistics.median(errors):.1%}" if errors else "",
            f"{time.process_time() - start:.0f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topologies", nargs="*", default=suite.TOPOLOGIES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--method", action="append")
    parser.add_argument("--family", action="append")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    cells = [
        cell
        for topology in given.topologies
        for cell in suite.cells(topology)
        if cell.method in (given.method or [cell.method]) and cell.family in (given.family or [cell.family])
    ]
    outcomes: list[suite.Outcome] = []
    print_table(_HEADER, rows(cells, given.seeds, outcomes))
    complaints = suite.complaints(outcomes)
    print(*complaints or ["No cell fails."], sep="\n")
    sys.exit(bool(complaints))


if __name__ == "__main__":
    main()
