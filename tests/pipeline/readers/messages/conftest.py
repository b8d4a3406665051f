import pytest

from tools.registry import StandInRegistry


@pytest.fixture
def registry():
    with StandInRegistry() as stand_in:
        yield stand_in
