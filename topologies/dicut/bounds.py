"""What the total imbalance says about the optimum, and the answer that sketching methods give."""

from collections.abc import Callable, Mapping
from typing import Any

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import CONFIDENCE
from cutstream.pipeline.core.picture import Picture
from cutstream.pipeline.core.result import Answer


def least_cut(imbalance: float) -> float:
    """The part of the total that some cut reaches, given B = Σ|out − in| / 2·total.

    This and `most_cut` are from Chou, Golovnev and Velusamy. Their ratio is never below 4/9.
    """
    return imbalance if imbalance > 1 / 3 else 1 / 4 + imbalance**2 / (4 * (1 - 2 * imbalance))


def most_cut(imbalance: float) -> float:
    """The part of the total that no cut exceeds."""
    return (1 + imbalance) / 2


def answer_from_shares(
    settings: Settings,
    total: int,
    shares: tuple[float, float, float],
    *,
    method: str,
    guarantee: str,
    certain: bool,
    details: Mapping[str, Any],
    picture: Callable[[], Picture] | None = None,
) -> Answer:
    """Turn (lower, estimate, upper), as parts of the total, into an answer that is in order and possible."""
    lower, estimate, upper = (min(max(share, 1 / 4), 1) for share in shares)
    lower, upper = sorted((lower, upper))
    weight = total / settings.unit
    return Answer(
        method=method,
        estimate=min(max(estimate, lower), upper) * weight,
        lower=lower * weight,
        upper=upper * weight,
        confidence=1 if certain or not total or (lower, upper) == (1 / 4, 1) else CONFIDENCE,
        guarantee=guarantee,
        total=weight,
        details=details,
        solution=f"method {method} estimates the cut's weight but not its sides; --method auto finds them",
        picture=picture,
    )
