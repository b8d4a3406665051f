"""The `--memory` to try, after a sketch has overflowed."""

from cutstream.pipeline.base.settings import MAX_MEMORY, Settings
from cutstream.pipeline.base.sizes import format_size

SURE_Z = 4.5
"""The standard errors that advice allows for, in a count that is estimated."""

_ROUNDING = 1.01  # A size is written to three digits, perhaps rounded down.
_FORMAT_BYTES = 4 << 10


def try_memory(settings: Settings, needed: float, had: float | None = None) -> str:
    """Advice that works at once, for a sketch that needs `needed` bytes and had `had` of the present budget.

    Without `had`, `needed` is for all of the sketches together.
    """
    budget = needed + _FORMAT_BYTES if had is None else settings.memory * needed / max(had, 1)
    if _ROUNDING * budget > MAX_MEMORY:
        return f"that would take {format_size(budget)}, and --memory ends at {format_size(MAX_MEMORY)}"
    return f"try --memory {format_size(_ROUNDING * budget)}"
