"""The topology's own flags."""

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.topology import Option


def _accuracy(text: str) -> float:
    if not 0.5 < float(text) <= 1:
        raise ValueError(f"it must be above 0.5 and at most 1, not {text}")
    return float(text)


def _queries(text: str) -> int:
    if not 2 <= int(text) <= 10**9:
        raise ValueError(f"it must be between 2 and 1000000000, not {text}")
    return int(text)


ACCURACY = Option(
    "accuracy", "The chance that a prediction is right. Adds details.debiased.", _accuracy, metavar="P"
)
QUERIES = Option(
    "queries",
    "The most vertices that method few-queries asks about. By default 10,000, or more for a low --accuracy.",
    _queries,
    metavar="N",
)


def check(settings: Settings) -> None:
    """Settings may come from Python or from a file, and so have passed no parser."""
    for option, parse in ((ACCURACY, _accuracy), (QUERIES, _queries)):
        if (value := option.value(settings)) is not None:
            try:
                parse(repr(value) if isinstance(value, str) else str(value))
            except ValueError as error:
                raise UserError(f"{option.flag}: {error}") from error
    if QUERIES.value(settings) and settings.method != "few-queries":
        raise UserError("--queries is for --method few-queries; the others ask about every vertex")
