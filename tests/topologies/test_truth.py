"""The short form of the truth suite. The long one is benchmarks/truth.py."""

from dataclasses import replace

import pytest

from tools.truth import suite
from tools.truth.trial import attempt


@pytest.mark.parametrize("topology", suite.TOPOLOGIES)
def test_no_cell_fails(topology):
    outcomes = [suite.examine(cell, 1, seeds_after_a_miss=8) for cell in suite.cells(topology, short=True)]
    assert outcomes
    assert not suite.complaints(outcomes)


@pytest.mark.parametrize(
    ("lie", "complaint"),
    [
        (lambda truth: replace(truth, most=truth.most / 2), "above the optimum"),
        (lambda truth: replace(truth, least=truth.least * 2), "below the optimum"),
        (lambda truth: replace(truth, worth=lambda labels: truth.worth(labels) - 1), "but estimate is"),
        (lambda truth: replace(truth, trivial=truth.most + 1), "a trivial solution"),
    ],
)
def test_each_check_can_fail(lie, complaint):
    instance = lie(suite.Cell("dicut", "auto", "hubs", 0, False).instance)
    trial = attempt("dicut", instance, maximise=True, scores=False, memory="4MiB", deletes=False)
    assert [complaint in fault for fault in trial.faults] == [True]


def test_misses_are_held_against_the_confidence():
    held = suite.Cell("dicut", "bias", "hubs", 1, False).attempt(0)
    missed = replace(held, misses=["a miss"])
    assert not suite.too_many_misses([missed] * 2 + [held] * 38)
    assert suite.too_many_misses([missed] * 8 + [held] * 32)
