"""Timed streams, and what their windows must be, worked out one row at a time."""

from collections import defaultdict

import numpy as np

from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.kind import Faults

START = 1_700_000_000
TALLY = ("window_start", "window_end", "state_digest", "events", "skipped")


def timed_edges(rows, seconds, jitter=0, seed=0):
    """Edges in about the order of their times, with some self-loops among them."""
    random = np.random.default_rng(seed)
    times = START + np.sort(random.integers(seconds, size=rows)) - random.integers(jitter + 1, size=rows)
    return {"u": random.integers(60, size=rows), "v": random.integers(60, size=rows), "time": times}


def as_csv(columns):
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows])


def late_rows(times, pane, grace=0):
    """Whether each row comes after its pane has closed."""
    times, clock, late = times.tolist(), -np.inf, []
    for row, time in enumerate(times):
        late.append(time // pane * pane + pane + grace <= clock)
        if row >= 2:
            clock = max(clock, sorted(times[max(0, row - 4) : row + 1])[-3])
    return np.array(late)


def plain_windows(plan, columns, ids, length, every=None):
    """For each window, the tally of a plain run over just its rows, with their ids."""
    members = defaultdict(list)
    for row, time in enumerate(columns["time"].tolist()):
        for start in range(time // (every or length) * (every or length), time - length, -(every or length)):
            members[start].append(row)
    tallies = []
    for start, rows in sorted(members.items()):
        state = State(plan)
        fields = {
            name: column[rows]
            for name, column in columns.items()
            if name != "time" or name in plan.events.fields
        }
        state.take_in(plan.events.decode(fields, ids[rows], Faults()))
        tallies.append((start, start + length, state.digest(), state.rows.events, state.rows.skipped))
    return tallies


def tallies(results):
    return [tuple(result[key] for key in TALLY) for result in results]
