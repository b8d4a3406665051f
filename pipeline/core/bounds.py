"""A value that is known within limits."""

import math
from dataclasses import dataclass
from typing import Self

from cutstream.pipeline.base.errors import TopologyError

CONFIDENCE = 0.95
"""The least probability with which bounds that are not certain hold."""


@dataclass(frozen=True)
class Bounds:
    """The true value lies from `lower` to `upper` with probability `confidence`. 1 means proved."""

    lower: float
    estimate: float
    upper: float
    confidence: float = 1

    def __post_init__(self) -> None:
        check_figures(self.confidence, lower=self.lower, estimate=self.estimate, upper=self.upper)
        if self.lower > self.upper:
            raise TopologyError(f"the lower bound {self.lower} is above the upper bound {self.upper}")

    @classmethod
    def exact(cls, value: float) -> Self:
        return cls(value, value, value)

    @property
    def certain(self) -> bool:
        return self.confidence == 1


def check_figures(confidence: float, **figures: float) -> None:
    for name, value in figures.items():
        if not math.isfinite(value):
            raise TopologyError(f"{name} must be a finite number, not {value}; use a trivial bound instead")
    if not 0 <= confidence <= 1:
        raise TopologyError(f"confidence is a probability, from 0 to 1, not {confidence}")
