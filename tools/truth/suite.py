"""The truth suite: every installed topology and method, on inputs whose optima are known.

It uses the public interface alone, so it runs against any release. docs/trust.md says what it checks.
"""

import functools
import importlib
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib.metadata import entry_points
from types import ModuleType

import numpy as np
from scipy.stats import binom

from cutstream.extend import Topology
from tools.truth.instance import Instance
from tools.truth.trial import Trial, attempt

TOPOLOGIES = sorted(entry_points(group="cutstream.topologies").names)
SEEDS_AFTER_A_MISS = 30

_BAD_LUCK = 0.01  # the chance that a cell which misses exactly as often as it may is blamed
_ROOM_TO_DELETE = 4  # Linear sketches take about this many times the memory for as much.
_MUCH_WORSE = 0.25
_ALL_OR_NOTHING = {"offline", "sides"}  # They spend the whole budget on each edge, or on each vertex.


@dataclass(frozen=True)
class Cell:
    topology: str
    method: str
    family: str
    budget: int
    """An index into the topology's BUDGETS."""
    deletes: bool

    @property
    def instance(self) -> Instance:
        return _instance(self.topology, self.family)

    @property
    def memory(self) -> str:
        given = _families(self.topology).BUDGETS[self.budget]
        number = given.rstrip("KMGiB")
        return f"{int(number) * _ROOM_TO_DELETE}{given.removeprefix(number)}" if self.deletes else given

    def attempt(self, seed: int) -> Trial:
        return attempt(
            self.topology,
            self.instance,
            maximise=_families(self.topology).MAXIMISE,
            scores=_topology(self.topology).score is not None,
            method=self.method,
            memory=self.memory,
            deletes=self.deletes,
            seed=seed,
        )

    def __str__(self) -> str:
        deletes = " --deletes" if self.deletes else ""
        return f"{self.topology} --method {self.method} --memory {self.memory}{deletes} on {self.family}"


@dataclass(frozen=True)
class Outcome:
    cell: Cell
    trials: list[Trial]
    """By seed."""

    def complaints(self) -> list[str]:
        numbered = list(enumerate(self.trials))
        found = [f"seed {seed}: {fault}" for seed, trial in numbered for fault in trial.faults][:1]
        if too_many_misses(self.trials):
            missed = [f"seed {seed}: {trial.misses[0]}" for seed, trial in numbered if trial.misses]
            found.append(f"{len(missed)} of {len(numbered)} seeds miss, such as {missed[0]}")
        return [f"{self.cell}: {complaint}" for complaint in found]

    def quality(self) -> float | None:
        """The worth of the labels, or else what is proved, as a part of the scale. More is better."""
        instance, maximise = self.cell.instance, _families(self.cell.topology).MAXIMISE
        values = [
            trial.result.lower if trial.worth is None else trial.worth
            for trial in self.trials
            if trial.result and not trial.advised and (maximise or trial.worth is not None)
        ]
        scale = max(instance.most, instance.trivial, 1) * (1 if maximise else -1)
        return statistics.median(values) / scale if values else None


def cells(topology: str, *, short: bool = False) -> Iterator[Cell]:
    """In the short form each family takes one of a method's settings, in turn; `auto` takes two."""
    families = _families(topology)
    for name, method in _topology(topology).methods.items():
        settings = [
            (budget, deletes) for budget in (1, 0, 2) for deletes in (False, True)[: 1 + method.deletes]
        ]
        suited = [each for each in families.FAMILIES if name not in _instance(topology, each).other_models]
        slow = name in getattr(families, "SLOW", ())
        for turn, family in enumerate(suited[:2] if short and slow else suited):
            taken = settings
            if short or slow:
                taken = [settings[(turn + step) % len(settings)] for step in (0, 3)[: 1 + (name == "auto")]]
            yield from (Cell(topology, name, family, *each) for each in dict.fromkeys(taken))


def examine(cell: Cell, seeds: int, seeds_after_a_miss: int = SEEDS_AFTER_A_MISS) -> Outcome:
    """One miss says little about a rate, so a cell that has one gets more seeds, until it is clearly bad."""
    trials: list[Trial] = []
    while len(trials) < seeds and not Outcome(cell, trials).complaints():
        trials.append(cell.attempt(len(trials)))
        if trials[-1].misses:
            seeds = max(seeds, seeds_after_a_miss)
    return Outcome(cell, trials)


def too_many_misses(trials: Iterable[Trial]) -> bool:
    uncertain = [trial for trial in trials if trial.result and trial.result.confidence < 1]
    risk = max((1 - trial.result.confidence for trial in uncertain if trial.result), default=0)
    return binom.sf(sum(bool(trial.misses) for trial in uncertain) - 1, len(uncertain), risk) < _BAD_LUCK


def complaints(outcomes: Iterable[Outcome]) -> list[str]:
    """Each cell's own, and where `auto` is much worse than a named method of its kind in the same memory."""
    found, rivals = [], defaultdict(dict)
    for outcome in outcomes:
        cell, quality = outcome.cell, outcome.quality()
        found += outcome.complaints()
        if quality is not None and _competes_with_auto(cell):
            rivals[replace(cell, method="auto")][cell.method] = quality
    for cell, qualities in rivals.items():
        best = max(qualities, key=qualities.__getitem__)
        if (behind := qualities[best] - qualities.get("auto", np.inf)) > _MUCH_WORSE:
            found.append(f"{cell}: {behind:.0%} of the scale behind --method {best}")
    return found


def _competes_with_auto(cell: Cell) -> bool:
    """Whether the method takes any stream, in one pass, in any order, and however many vertices it has."""
    method = _topology(cell.topology).methods[cell.method]
    return not (method.passes or method.ordered or cell.method in _ALL_OR_NOTHING)


@functools.cache
def _topology(name: str) -> Topology:
    return entry_points(group="cutstream.topologies")[name].load()


def _families(topology: str) -> ModuleType:
    return importlib.import_module(f"tools.truth.families.{topology}")


@functools.cache
def _instance(topology: str, family: str) -> Instance:
    return _families(topology).FAMILIES[family](np.random.default_rng(0))
