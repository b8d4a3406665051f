from collections.abc import AsyncIterator

import pytest

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.kafka.job.solver import Solver


@pytest.fixture
async def solver() -> AsyncIterator[Solver]:
    started = Solver()
    yield started
    await started.stop()


async def test_the_solver_goes_on_after_its_death_and_after_an_error(solver: Solver) -> None:
    state = State(Plan(Settings("dicut", "bias")))
    stored = state.to_bytes()
    (await solver.start()).kill()

    assert "damaged" in (await solver.solve([stored[:-1], stored]))["error"]
    assert await solver.solve([stored, stored]) == state.finalize().to_dict()
