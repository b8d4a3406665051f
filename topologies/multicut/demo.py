"""The demo stream."""

from collections.abc import Iterator

import numpy as np

from cutstream.pipeline.events.columns import Column

PAIRS = [["0", "250"], ["120", "330"], ["20", "410"]]


def roads(seed: int) -> Iterator[dict[str, Column]]:
    """Five towns of a hundred places, each joined to the next by a few roads."""
    random = np.random.default_rng(seed)
    for _ in range(3):
        town = random.integers(5, size=2000)
        other = (town + (random.random(len(town)) < 0.003)) % 5
        u, v = (100 * towns + random.integers(100, size=len(town)) for towns in (town, other))
        yield {"u": u, "v": v, "w": random.integers(1, 4, len(town))}
