"""The exceptions that users are meant to see."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """A mistake in the input or the options. Its message is one line that names the place and the cause."""


class TopologyError(UserError, ValueError):
    """A mistake in how a topology is written, as opposed to how it is run."""


def quoted(text: str, limit: int = 80) -> str:
    """Show a user's text inside a message: short, on one line, with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "…")


def unknown(what: str, name: str, choices: Iterable[str]) -> UserError:
    """The error for a name that is not among `choices`."""
    choices = list(choices)
    close = difflib.get_close_matches(name, choices, n=1)
    hint = f" (did you mean {quoted(close[0])}?)" if close else ""
    return UserError(f"no {what} {quoted(name)}{hint}; the choices are {', '.join(choices)}")
