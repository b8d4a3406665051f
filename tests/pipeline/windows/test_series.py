import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.topology import find_topology, topology_names
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.vertices import vertex_keys
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.series import Series
from cutstream.pipeline.windows.spec import SECOND, Windows
from tests.pipeline.windows.streams import START, late_rows, plain_windows, tallies, timed_edges
from tools.feeding import make_plan


class Run:
    def __init__(self, length, every=None, grace=0, plan=None):
        self.plan = plan or make_plan("dicut", "snapshot", "64KiB")
        windows = Windows(length * SECOND, (every or length) * SECOND, grace * SECOND)
        self.events = with_windows(self.plan, windows).events
        self.late, self.results, self.rows = [], [], 0
        self.series = Series(self.plan, windows, lambda reject: self.late.append(reject.id))

    def collect(self, due):
        self.results += [fields | {"state_digest": state.digest()} for state, fields in due]
        return [result["window_start"] for result in self.results]

    def feed(self, columns, batch=10**9):
        for start in range(0, len(columns["time"]), batch):
            part = {name: column[start : start + batch] for name, column in columns.items()}
            ids = self.rows + np.arange(len(part["time"]))
            self.rows += len(ids)
            self.collect(self.series.take_in(self.events.decode(part, ids, Faults())))

    def at(self, *times):
        """Feed one edge at each time, and return the starts of the windows closed so far."""
        self.feed({"u": np.zeros(len(times), int), "v": np.ones(len(times), int), "time": np.array(times)})
        return self.collect([])

    def finish(self):
        self.collect(self.series.finish(ended=True))
        return self.results


@pytest.mark.parametrize(("length", "every"), [(100, 100), (100, 20), (100, 30)])
def test_each_window_is_a_plain_run_over_its_events(length, every):
    columns, run = timed_edges(6000, 600, jitter=30), Run(length, every, grace=30)
    run.feed(columns, batch=700)
    assert tallies(run.finish()) == plain_windows(run.plan, columns, np.arange(6000), length, every)
    assert not run.late


@pytest.mark.parametrize("name", topology_names())
def test_every_one_pass_method(name):
    topology = find_topology(name)
    columns = {field: column[:300] for field, column in first_rows(topology).items()}
    columns["time"] = START + np.arange(300)
    for method, declared in topology.methods.items():
        plan = Plan(
            Settings(name, method, 1 << 20, options={**topology.demo_options, **declared.demo_options})
        )
        if declared.passes:
            with pytest.raises(UserError, match="cannot take --window"):
                Run(200, plan=plan)
            continue
        every = 200 if plan.method.ordered else 100
        run = Run(200, every, plan=plan)
        run.feed(columns, batch=70)
        assert tallies(run.finish()) == plain_windows(plan, columns, np.arange(300), 200, every), method


def first_rows(topology):
    table = next(iter(topology.demo(0)))
    return {field: c if isinstance(c, np.ndarray) else vertex_keys(c)[0] for field, c in table.items()}


@pytest.mark.parametrize(("jitter", "grace"), [(3, 0), (40, 7), (400, 25)])
def test_what_is_late_does_not_depend_on_the_batches(jitter, grace):
    columns = timed_edges(600, 300, jitter)
    columns["u"][::37] = -(10**18)  # a name, and a good one
    columns["w"] = np.where(np.arange(600) % 50 == 0, -1, 1)  # These rows are bad.
    good = np.flatnonzero(columns["w"] > 0)
    late = late_rows(columns["time"][good], 20, grace)
    runs = [Run(20, grace=grace) for _ in range(4)]
    for run, batch in zip(runs, (1, 3, 64, 600), strict=True):
        run.feed(columns, batch)
        assert run.finish() == runs[0].results
        assert run.late == [row for row in good[late] if columns["u"][row] != columns["v"][row]] != []
    assert sum(r["events"] + r["skipped"] + r["rejected"] for r in run.results) == 600
    assert sum(r["late"] for r in run.results) == len(run.late)
    kept = {name: column[good[~late]] for name, column in columns.items()}
    expected = [tally[:4] for tally in plain_windows(run.plan, kept, good[~late], 20) if tally[3]]
    assert [tally[:4] for tally in tallies(run.results) if tally[3]] == expected


def test_wild_times_close_nothing():
    run, wild = Run(10), 4_000_000_000
    assert run.at(wild, 1, 2, 3, 4, wild, wild + 50, 5, 6, 7) == []
    assert run.at(11, 12, 13) == [0]
    assert [(r["window_start"], r["events"]) for r in run.finish()] == [
        (0, 7),
        (10, 3),
        (wild, 2),
        (wild + 50, 1),
    ]


def test_a_quiet_stream_closes_its_windows_at_the_pace_of_the_wall_clock():
    run = Run(60, grace=5)
    run.at(10, 20, 30, 40, 4_000_000_000)
    assert run.collect(run.series.after_silence(24)) == []
    assert run.collect(run.series.after_silence(25)) == [0]
    run.collect(run.series.after_silence(3600))
    run.at(59, 61)  # However long the pause was, only the window that had begun is lost to it.
    assert run.late == [5]
    assert [(r["events"], r["late"]) for r in run.finish()] == [(4, 0), (1, 1), (1, 0)]


def test_old_panes_are_dropped():
    run = Run(50, 10)
    run.feed(timed_edges(3000, 1000), batch=100)
    assert len(run.series._panes.packed()) == len(run.series._progress.counts) == 5


def test_combinations_without_a_meaning_are_refused():
    hopping = Windows(2 * SECOND, SECOND)
    with pytest.raises(UserError, match="another window than its insertion"):
        with_windows(make_plan("dicut", deletes=True), hopping)
    with pytest.raises(UserError, match="leave out --every"):
        with_windows(make_plan("dicut", "random-order"), hopping)
