"""The demo stream."""

from collections.abc import Iterator

import numpy as np

from cutstream.pipeline.events.columns import Column


def deliveries(seed: int) -> Iterator[dict[str, Column]]:
    """Deliveries to 600 addresses in three towns. The addresses repeat, some of them very often."""
    random = np.random.default_rng(seed)
    towns = np.array([[52.52, 13.40], [53.55, 9.99], [48.14, 11.58]])
    addresses = np.round(towns[random.integers(3, size=600)] + random.normal(0, 0.1, (600, 2)), 5)
    for _ in range(3):
        latitude, longitude = addresses[(600 * random.random(10_000) ** 2).astype(np.int64)].T
        yield {"x0": latitude, "x1": longitude}
