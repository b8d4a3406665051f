"""The demo stream."""

from collections.abc import Iterator

import numpy as np

from cutstream.pipeline.events.columns import Column


def payments(seed: int) -> Iterator[dict[str, Column]]:
    """Customers who mostly pay a few popular shops, sometimes each other, and now and then get a refund."""
    random = np.random.default_rng(seed)
    shops, customers, size = 300, 5000, 20_000
    for _ in range(3):
        customer = shops + random.integers(customers, size=size)
        shop = (shops * random.random(size) ** 3).astype(np.int64)
        other = np.where(random.random(size) < 0.25, shops + random.integers(customers, size=size), shop)
        refund = random.random(size) < 0.1
        yield {
            "u": np.where(refund, other, customer),
            "v": np.where(refund, customer, other),
            "w": random.integers(1, 100, size),
        }
