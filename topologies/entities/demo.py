"""The demo stream."""

from collections.abc import Iterator

import numpy as np

from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.text import Text

_SYSTEMS = ("crm", "billing", "support", "shop", "newsletter")
_PEOPLE = 1500


def customers(seed: int) -> Iterator[dict[str, Column]]:
    """People with accounts in up to five systems, and a matcher that misses some pairs and invents a few."""
    random = np.random.default_rng(seed)
    people, systems = np.nonzero(random.random((_PEOPLE, len(_SYSTEMS))) < 0.6)
    left, right = np.nonzero(np.triu(people[:, None] == people, 1))
    found = random.random(len(left)) < 0.85
    strangers = random.integers(len(people), size=(2, 2000))
    left, right = np.append(left[found], strangers[0]), np.append(right[found], strangers[1])
    log_odds = np.where(people[left] == people[right], 6, -7) + 4 * random.standard_normal(len(left))
    sources = Text.of(_SYSTEMS).take(systems)
    for rows in np.array_split(random.permutation(len(left)), 3):
        yield {
            "source_dataset_l": sources.take(left[rows]),
            "unique_id_l": left[rows],
            "source_dataset_r": sources.take(right[rows]),
            "unique_id_r": right[rows],
            "match_weight": log_odds[rows].round(2),
        }
