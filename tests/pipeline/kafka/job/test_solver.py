import numpy as np
import pytest

from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.saved import Saved, SavedPartition
from cutstream.pipeline.kafka.job.solver import Solver
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets
from tests.pipeline.kafka.folding import Held
from tools.feeding import make_plan

PLAN = make_plan("dicut", "snapshot", "64KiB")
JOB = Job(Names("job"), PLAN.settings, 1, 1)


@pytest.fixture
async def solver():
    started = Solver(JOB)
    yield started
    await started.stop()


def more(held, rows):
    start = held.partition.source_offsets.positions.get("t/0", 0)
    ids = np.arange(start, start + rows)
    decoded = PLAN.events.decode({"u": ids % 97, "v": ids % 89}, ids, Faults())
    held.fold(RoutedBatch.of(OffsetRange("t/0", start, start + rows), decoded).to_bytes(PLAN.events))
    held.publish()
    return held.partition.state.finalize().to_dict()


async def test_the_solver_keeps_its_state_and_goes_on_after_its_death_and_after_an_error(solver):
    held, damaged = Held(JOB, PLAN), Snapshot(1, SourceOffsets(), b"CUTSTATE")
    expected = more(held, 5000)
    assert (await solver.solve(Saved([held.followed]))).fields == expected

    expected = more(held, 10)
    without_base = SavedPartition(damaged, held.followed.deltas)
    assert (await solver.solve(Saved([without_base]))).fields == expected

    (await solver.start()).kill()
    assert "damaged" in (await solver.solve(Saved([without_base]))).fields["error"]
    for rows in (10, 5000, 10):
        expected = more(held, rows)
        assert (await solver.solve(Saved([held.followed]))).fields == expected
