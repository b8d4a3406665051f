"""The demo stream."""

from collections.abc import Iterator

import numpy as np

from cutstream.pipeline.events.columns import Column


def rivals(seed: int) -> Iterator[dict[str, Column]]:
    """Accounts in two camps that mostly argue across the divide, and a model that places four in five."""
    random = np.random.default_rng(seed)
    accounts, size = 400, 4000
    camps = np.where(np.arange(accounts) % 2, 1, -1)
    guesses = np.where(random.random(accounts) < 0.8, camps, -camps)
    for _ in range(3):
        u = (accounts * random.random(size) ** 2).astype(np.int64)
        across = random.random(size) < 0.85
        v = 2 * random.integers(accounts // 2, size=size) + (u + across) % 2
        yield {"u": u, "v": v, "yu": guesses[u], "yv": guesses[v]}
