"""The topology's own flags."""

import math

from cutstream.pipeline.core.topology import Option
from cutstream.pipeline.events.points import MAX_DIMENSION


def _parse_norm(text: str) -> float | str:
    try:
        power = float(text)
    except ValueError:
        power = math.nan
    if not power >= 1:
        raise ValueError("it must be a number that is at least 1, or inf")
    return "inf" if math.isinf(power) else power  # JSON has no infinity.


def _parse_dimension(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MAX_DIMENSION):
        raise ValueError(f"it must be a whole number from 1 to {MAX_DIMENSION}")
    return int(text)


NORM = Option(
    "norm", "Measure distance in ℓp, for any p ≥ 1 or inf. The default is 2.", _parse_norm, "P", 2.0
)
PROJECT = Option(
    "project",
    "First project the points to D dimensions, so that more fit. For ℓ2 only.",
    _parse_dimension,
    "D",
)
DIMENSION = Option(
    "dimension", "Reject each point of any other dimension. Useful for a topic.", _parse_dimension, "D"
)
