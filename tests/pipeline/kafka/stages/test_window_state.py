"""Windows on Kafka, without a broker."""

import numpy as np
import pytest

from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.times import NO_TIME
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.stages.window_closing import Closer
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch, event_ids
from cutstream.pipeline.kafka.wire.window_snapshots import Watermark, read_panes
from cutstream.pipeline.windows.clock import IDLE_SECONDS, Clock
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.progress import WindowProgress
from cutstream.pipeline.windows.spec import SECOND, Windows
from tests.pipeline.kafka.folding import Held, published
from tests.pipeline.windows.streams import START, late_rows, plain_windows, timed_edges
from tools.feeding import make_plan

WINDOWS = Windows(60 * SECOND, 20 * SECOND, 5 * SECOND)
PLAN = make_plan("dicut", "snapshot", "64KiB")
TIMED = with_windows(PLAN, WINDOWS)
JOB = Job(Names("job"), PLAN.settings, 1, 1, windows=WINDOWS)
ROWS = 400


def routed(number, columns, start, end):
    fields = {name: column[start:end] for name, column in columns.items()}
    decoded = TIMED.events.decode(fields, event_ids(number, np.arange(start, end)), Faults())
    return RoutedBatch.of(OffsetRange(f"events/{number}", start, end), decoded)


def panes(held):
    held.publish()
    return list(read_panes(held.partition.state.to_bytes()))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_replays_crashes_and_partitions_change_nothing(count):
    random = np.random.default_rng(count)
    sources = [timed_edges(ROWS, 100 * (number + 1), jitter=15, seed=number) for number in range(2)]
    partitions = [Held(JOB, TIMED) for _ in range(count)]
    done, letters = [0, 0], set()
    while min(done) < ROWS:
        number = int(random.integers(2))
        start = max(0, done[number] - int(random.integers(20)))
        end = min(ROWS, start + int(random.integers(1, 60)))
        parts = routed(number, sources[number], start, end).route(TIMED, count)
        reached = count if random.random() < 0.7 else int(random.integers(count))  # The router may die.
        for index in range(reached):
            for packed in parts[index].pack(TIMED.events, limit=1500):
                letters |= {letter.key.decode() for letter in partitions[index].fold(packed.data)}
            if random.random() < 0.2:
                partitions[index].publish()
                partitions[index].restart()
        done[number] = max(done[number], end if reached == count else 0)

    columns = {name: np.concatenate([source[name] for source in sources]) for name in sources[0]}
    ids = np.concatenate([event_ids(number, np.arange(ROWS)) for number in range(2)])
    late = np.concatenate([late_rows(source["time"], 20, 5) for source in sources])
    lost = np.flatnonzero(late & (columns["u"] != columns["v"]))
    assert letters == {f"events/{row // ROWS}@{row % ROWS}" for row in lost} != set()
    saved = published(partitions)
    ends = WindowProgress.combined(saved.progresses()).ends()
    found = [(end // SECOND, saved.state(PLAN, end).digest()) for end in ends]
    kept = {name: column[~late] for name, column in columns.items()}
    assert found == [tally[1:3] for tally in plain_windows(PLAN, kept, ids[~late], 60, 20)]


def test_a_watermark_closes_panes_and_a_later_one_drops_them():
    columns, end = timed_edges(50, 20), (START + 20) * SECOND
    partition = Held(JOB, TIMED)
    partition.fold(routed(0, columns, 0, 50).to_bytes(TIMED.events))
    partition.fold(Watermark(end, end).to_bytes())
    partition.fold(Watermark(NO_TIME, NO_TIME).to_bytes())  # from a finalizer that was frozen
    assert len(partition.fold(routed(1, columns, 0, 5).to_bytes(TIMED.events))) == 5
    assert panes(partition) == [START * SECOND]
    partition.fold(Watermark(end + 40 * SECOND, end + 40 * SECOND).to_bytes())
    assert not panes(partition)


def test_times_far_ahead_move_no_clock_and_a_replay_a_year_later_decides_the_same():
    columns, year = timed_edges(50, 20), 365 * 86_400
    columns["time"][10:20] = START + year
    held = Held(JOB, TIMED)

    letters = held.fold(routed(0, columns, 0, 50).to_bytes(TIMED.events), now=START)
    held.fold(Watermark((START + year) * SECOND, NO_TIME).to_bytes(), now=START)

    assert [letter.key for letter in letters] == [b"events/0@%d" % row for row in range(10, 20)]
    assert all(b"ahead: its time" in letter.value for letter in letters)
    (progress,) = published([held]).progresses()
    counts = progress.describe((START + 20) * SECOND, final=True)
    assert (counts["events"] + counts["skipped"], counts["rejected"], counts["late"]) == (40, 10, 0)
    assert progress.closed == NO_TIME and progress.clocks["events/0"].time < (START + 20) * SECOND


def test_only_a_job_with_windows_stores_them():
    assert Job.from_bytes(JOB.names, JOB.to_bytes()) == JOB
    assert b"window" not in Job(JOB.names, PLAN.settings, 1, 1).to_bytes()


def test_a_source_that_is_behind_keeps_windows_open_and_an_idle_one_does_not():
    progress = WindowProgress(WINDOWS, {"fast": Clock(1005 * SECOND), "slow": Clock(105 * SECOND)})

    def closed(**ends):
        closer, counted = Closer(), {"fast": 10, "slow": 10}
        assert closer.closed(progress, counted, counted, at=0, now=0) == NO_TIME
        return closer.closed(progress, counted, counted | ends, at=IDLE_SECONDS, now=0)

    assert closed(fast=11, empty=0) == 1000 * SECOND
    assert closed(fast=11, slow=11) == 100 * SECOND
    assert closed(fast=11, unread=1) == NO_TIME
