"""The resolution γ: the user's, or one that suits the size of the entities.

A record joins k others when its probabilities with them add up to more than γk. Blocking and typing errors
hide many of a record's pairs, so one pair that is more likely than not should be enough: γ = 1/(2k), for
entities of the usual size. Two such entities then need about k/2 sure pairs to merge, not one false match.
"""

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.topologies.entities.input.options import ONE_PER_SOURCE, RESOLUTION

LOWEST = 0.1
"""Below this, chains of weak pairs hold strangers together."""
HIGHEST = 0.4
"""Above this, a record's one good pair no longer brings it into an entity of two."""
HIGHEST_ONE_PER_SOURCE = 0.2
"""A record's rivals are then kept out by the rule, so its best pair may be a weaker one."""

_DECIMALS = range(2, 10)  # With more, a sum of probabilities could overflow.


def check_resolution(settings: Settings) -> None:
    if settings.decimals not in _DECIMALS:
        raise UserError(f"entities needs --decimals from {_DECIMALS[0]} to {_DECIMALS[-1]}")
    given = RESOLUTION.value(settings)
    if given is not None and not 0 < round(given * settings.unit) < settings.unit:
        raise UserError(f"--resolution {given:g} needs more than --decimals {settings.decimals}")


def resolution_for(settings: Settings, tails: Ints, heads: Ints, scores: Ints) -> int:
    """In the units of the scores."""
    resolution = RESOLUTION.value(settings)
    if resolution is None:
        likely = scores > settings.unit // 2
        matches = np.bincount(np.append(tails[likely], heads[likely]))
        highest = HIGHEST_ONE_PER_SOURCE if ONE_PER_SOURCE.value(settings) else HIGHEST
        # In hundredths, so that a few more pairs seldom change it.
        resolution = round(min(max(0.5 / _usual(matches), LOWEST), highest), 2)
    return round(resolution * settings.unit)


def _usual(matches: Ints) -> float:
    """How many matches the record at either end of a match has. The geometric mean withstands a few hubs."""
    records = np.bincount(matches)[1:]
    counts = np.arange(1, len(records) + 1)
    return float(np.exp((records * counts) @ np.log(counts) / max(records @ counts, 1)))
