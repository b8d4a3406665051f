"""The demo stream."""

from collections.abc import Iterator

import numpy as np

from cutstream.pipeline.events.columns import Column


def ratings(seed: int) -> Iterator[dict[str, Column]]:
    """Four factions whose members rate their own up and others down, and one time in twenty the reverse."""
    random = np.random.default_rng(seed)
    factions = random.choice(4, 600, p=[0.4, 0.3, 0.2, 0.1])
    first, second = np.triu_indices(len(factions), 1)
    for pairs in random.choice(len(first), (3, 3000), replace=False):  # The bilinear sketch takes no repeats.
        rater, rated = first[pairs], second[pairs]
        friendly = (factions[rater] == factions[rated]) != (random.random(len(rater)) < 0.05)
        yield {"u": rater, "v": rated, "w": np.where(friendly, 1, -1) * random.integers(1, 4, len(rater))}
