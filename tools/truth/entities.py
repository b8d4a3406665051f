"""Small random instances of entity resolution, and their costs straight from the definition."""

from dataclasses import dataclass

import numpy as np

from tools.truth.cluster import partitions


@dataclass(frozen=True)
class Case:
    """Record i has the id i in the source `sources[i]`."""

    probabilities: np.ndarray
    """Above the diagonal. NaN for a pair that is not listed."""
    sources: np.ndarray
    must: np.ndarray
    cannot: np.ndarray
    resolution: float
    one_per_source: bool

    def names(self, first=0):
        return [f"s{source}-__-{record}" for record, source in enumerate(self.sources, first)]

    def rows(self, first=0):
        """Every record, pair and rule, as events."""
        u, v = np.nonzero(~np.isnan(self.probabilities))
        rows = [(a, b, str(p), "") for a, b, p in zip(u, v, self.probabilities[u, v], strict=True)]
        rows += [(a, b, "", "must") for a, b in self.must] + [(a, b, "", "cannot") for a, b in self.cannot]
        rows += [(record, record, "", "") for record in range(len(self.sources))]
        u, v, w, rule = zip(*rows, strict=True)
        names = np.array(self.names(first))
        return {"u": names[list(u)], "v": names[list(v)], "w": np.array(w), "rule": np.array(rule)}

    def cost(self, labels):
        """Of one solution, or of each row of several. It is infinite where a rule is broken."""
        together = labels[..., :, None] == labels[..., None, :]
        weights = np.triu(np.nan_to_num(self.probabilities) - self.resolution, 1)
        broken = together[..., *self.cannot.T].any(axis=-1) | ~together[..., *self.must.T].all(axis=-1)
        if self.one_per_source:
            broken |= (together & np.triu(self.sources[:, None] == self.sources, 1)).any(axis=(-1, -2))
        return np.where(broken, np.inf, (np.abs(weights) * (together != (weights > 0))).sum(axis=(-1, -2)))

    def only_rules(self):
        """The solution that joins no more than it must."""
        labels = np.arange(len(self.sources))
        for a, b in self.must:
            labels[labels == labels[a]] = labels[b]
        return labels

    def optimum(self):
        return float(self.cost(partitions(len(self.sources))).min())


def random_case(random, records, resolution, one_per_source, *, rules=True):
    shape, pairs = (records, records), np.transpose(np.triu_indices(records, 1))
    listed = np.triu(random.random(shape) < random.uniform(0.2, 0.8), 1)
    must, cannot = (
        pairs[random.integers(len(pairs), size=rules * random.choice([0, 0, 1, 3]))] for _ in range(2)
    )
    return Case(
        np.where(listed, random.beta(0.4, 0.4, shape).round(3), np.nan),
        random.integers(4, size=records),
        must,
        cannot,
        resolution,
        one_per_source,
    )
