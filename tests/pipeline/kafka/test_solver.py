from collections.abc import AsyncIterator

import pytest

from pipeline.kafka.solver import Solver
from pipeline.plan import Plan
from pipeline.settings import Settings
from pipeline.state import State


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
