"""One run through the public interface, held against the truth."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import cutstream
from tools.truth.instance import InfeasibleError, Instance, Labels, with_deletions

_ADVICE = re.compile(r"try --memory ([\d.]+[KMGT]?i?B)")
_ROUNDING = 1e-7
_NEAR = 0.05


@dataclass
class Trial:
    result: cutstream.Result | None = None
    worth: float | None = None
    advised: bool = False
    """Whether the result took more memory than was given, on the advice of a refusal."""
    faults: list[str] = field(default_factory=list)
    """What must never happen."""
    misses: list[str] = field(default_factory=list)
    """What may happen as often as the result's confidence allows."""

    def miss(self, what: str) -> None:
        assert self.result is not None
        (self.faults if self.result.confidence == 1 else self.misses).append(what)


def attempt(topology: str, instance: Instance, *, maximise: bool, scores: bool, **settings: Any) -> Trial:
    """`settings` are keywords of `cutstream.run`. With `scores`, a method without labels scores some."""
    rows = with_deletions(instance.rows) if settings["deletes"] else instance.rows
    settings |= instance.options
    trial = Trial()

    def run(memory: str) -> cutstream.Result:
        return cutstream.run(topology, rows, **settings | {"memory": memory})

    try:
        trial.result = run(settings["memory"])
    except cutstream.UserError as refusal:
        trial.result, trial.advised = _on_advice(trial, refusal, run), True
    if (result := trial.result) is None:
        return trial
    try:
        labels = result.labels
    except cutstream.UserError as reason:
        if _ADVICE.search(str(reason)):
            _on_advice(trial, reason, lambda memory: run(memory).labels)
        elif scores and instance.planted:
            trial.result = cutstream.State(topology, **settings).update(rows).score(instance.planted)
    else:
        _check_labels(trial, result, instance, labels, 1 if maximise else -1)
    _check_bounds(trial, trial.result, instance)
    return trial


def _on_advice(trial: Trial, refusal: Exception, run: Callable[[str], Any]) -> Any:
    if not (advice := _ADVICE.search(str(refusal))):
        trial.faults.append(f"refused without a budget to try: {refusal}")
        return None
    try:
        return run(advice[1])
    except cutstream.UserError as again:
        trial.faults.append(f"the advice of {advice[1]} did not work: {again}")
        return None


def _check_bounds(trial: Trial, result: cutstream.Result, instance: Instance) -> None:
    if _above(result.lower, result.estimate) or _above(result.estimate, result.upper):
        trial.faults.append(f"estimate {result.estimate:g} is outside {result.lower:g} to {result.upper:g}")
    if _above(result.lower, instance.most):
        trial.miss(f"lower {result.lower:g} is above the optimum {instance.most:g}")
    if _above(instance.least, result.upper):
        trial.miss(f"upper {result.upper:g} is below the optimum {instance.least:g}")


def _check_labels(
    trial: Trial, result: cutstream.Result, instance: Instance, labels: Labels, up: int
) -> None:
    """`up` is 1 if more is better, and −1 if less is."""
    try:
        worth = trial.worth = float(instance.worth(labels))
    except InfeasibleError as flaw:
        trial.faults.append(str(flaw))
        return
    promised = result.lower if up == 1 else result.upper
    # An estimate that is also the bound on its side claims to be exact. Any other has its share of the width.
    leeway = 0 if promised == result.estimate else max(_NEAR * worth, (result.upper - result.lower) / 2)
    if _above(up * result.estimate - leeway, up * worth):
        trial.miss(f"the labels are worth {worth:g}, but estimate is {result.estimate:g}")
    elif _above(up * promised, up * worth):
        trial.miss(f"the labels are worth {worth:g}, beyond the bound {promised:g}")
    if _above(up * instance.trivial, up * worth):
        trial.miss(f"the labels are worth {worth:g}, and a trivial solution {instance.trivial:g}")


def _above(value: float, limit: float) -> bool:
    return value > limit + _ROUNDING * (1 + abs(limit))
