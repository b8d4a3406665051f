"""From the held pairs to entities, their ids and their bounds."""

import numpy as np

from cutstream.operators.solvers.stable_labels import stable_clusters, starting_clusters
from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.picture import Bars
from cutstream.pipeline.core.result import Answer, Solution
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.entities import changes
from cutstream.topologies.entities.bound import packed_at
from cutstream.topologies.entities.pair_graph import PairGraph
from cutstream.topologies.entities.search import Found, best_entities
from cutstream.topologies.entities.sketch import HeldPairs
from cutstream.topologies.entities.tables import Entities

GUARANTEE = (
    "The estimate is the exact cost of real entities that keep every rule. Exact solutions of small parts, "
    "and a packing of conflicting triangles in the others, prove that none cost less than the lower bound."
)

_SIZE_CLASSES = {"1": 1, "2": 2, "3": 3, "4-5": 4, "6-10": 6, "11-20": 11, "21-100": 21, "101+": 101}
_MOST_LARGEST = 8


def solve(settings: Settings, pairs: HeldPairs) -> Answer:
    """Cluster the records, near what has changed if the last solution is at hand."""
    graph = PairGraph.of(settings, pairs)
    keys, fingerprints = graph.names.keys, changes.fingerprints(graph, settings.seed)
    changed, last_shares = changes.since_last_solve(keys, fingerprints) or (None, None)
    found = best_entities(graph, salt(settings.seed, "entities"), starting_clusters(keys), changed)
    shares, cost = _bound_shares(graph, found, changed, last_shares), int(found.costs.sum())
    entities, numbering = Entities(graph, found.labels), stable_clusters(keys, found.labels)
    sizes, largest = _size_counts(entities.sizes), _largest(entities, numbering.labels)
    return Answer(
        method="offline",
        estimate=cost / graph.unit,
        lower=int(shares.sum()) / graph.unit,
        upper=cost / graph.unit,
        confidence=1,
        guarantee=GUARANTEE,
        total=graph.total() / graph.unit,
        details={
            "records": graph.records,
            "pairs": len(graph.scores),
            "entities": len(entities.sizes),
            "resolution": graph.resolution / graph.unit,
            "entities_by_size": sizes,
            "largest_by_id": largest,
        },
        solution=Solution(
            lambda: graph.text,
            numbering.labels,
            keys,
            entities.columns,
            next_label=numbering.first_unused,
            memo=changes.Memo(fingerprints, shares),
        ),
        picture=lambda: _picture(sizes, largest),
        tables={"review": entities.review},
    )


def _bound_shares(graph: PairGraph, found: Found, changed: Bools | None, last_shares: Ints | None) -> Ints:
    """Each part's bound: its last if it has not changed, else its optimum if that is known, or a packing."""
    stale = np.ones(graph.records, np.bool_) if changed is None else graph.parts_with(changed)
    shares = np.where(found.proved, found.costs, packed_at(graph, stale & ~found.proved))
    return shares if last_shares is None else np.where(stale, shares, last_shares)


def _size_counts(sizes: Ints) -> dict[str, int]:
    counts = np.bincount(np.digitize(sizes, list(_SIZE_CLASSES.values())) - 1)
    return dict(zip(_SIZE_CLASSES, counts.tolist(), strict=False))


def _largest(entities: Entities, ids: Ints) -> dict[str, int]:
    sizes, id_of = entities.sizes, np.empty(len(entities.sizes), np.int64)
    id_of[entities.labels] = ids
    large = np.flatnonzero(sizes >= np.sort(sizes)[-_MOST_LARGEST:].min(initial=len(ids)))
    large = large[np.lexsort((id_of[large], -sizes[large]))[:_MOST_LARGEST]]
    return dict(zip(map(str, id_of[large].tolist()), sizes[large].tolist(), strict=True))


def _picture(sizes: dict[str, int], largest: dict[str, int]) -> list[Bars]:
    if not sizes:
        return []
    return [
        Bars("Entities by size", "records", "entities", list(sizes), list(sizes.values())),
        Bars("The largest entities", "id", "records", list(largest), list(largest.values())),
    ]
