"""Generated directed graphs, as arrays of tails and heads."""

import numpy as np

Graph = tuple[np.ndarray, np.ndarray]


def power_law(edges: int, seed: int = 0) -> Graph:
    """Degrees with exponent about 2.3. Each vertex has its own bias."""
    random = np.random.default_rng(seed)
    vertices = max(edges // 10, 2)
    a, b = (vertices * random.random((2, edges)) ** 4).astype(np.int64)
    leaning = np.random.default_rng(0).random(vertices)
    forward = random.random(edges) < 0.5 + (leaning[a] - leaning[b]) / 2
    return np.where(forward, a, b), np.where(forward, b, a)


def uniform(edges: int, seed: int = 0) -> Graph:
    """Half as many vertices as edges, so that every degree is small."""
    tails, heads = np.random.default_rng(seed).integers(edges // 2, size=(2, edges))
    return tails, heads


def stars(edges: int, seed: int = 0) -> Graph:
    """Twenty hubs, from all inward to all outward, that hold an end of every edge."""
    random = np.random.default_rng(seed)
    hub, leaf = random.integers(20, size=edges), 20 + random.integers(edges // 2, size=edges)
    outward = random.random(edges) < hub / 19
    return np.where(outward, hub, leaf), np.where(outward, leaf, hub)


def hot_pairs(edges: int, seed: int = 0) -> Graph:
    """Nine events in ten are on ten pairs, which share vertices. The rest are uniform."""
    random = np.random.default_rng(seed)
    pairs = np.array([(0, 1), (1, 0), (1, 2), (2, 3), (3, 1), (4, 5), (4, 6), (7, 4), (8, 9), (9, 3)])
    ends = random.integers(max(edges // 10, 10), size=(edges, 2))
    hot = random.random(edges) < 0.9
    ends[hot] = pairs[random.integers(10, size=hot.sum())]
    return ends[:, 0].copy(), ends[:, 1].copy()


FAMILIES = {"power law": power_law, "uniform": uniform, "20 stars": stars, "ten hot pairs": hot_pairs}
