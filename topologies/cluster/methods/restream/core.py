"""The second pass: the pairs among as many vertices as fit, clustered as a whole graph is."""

from dataclasses import replace

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.solvers.clustering import best_clustering
from cutstream.operators.solvers.components import renumber
from cutstream.operators.solvers.stable_labels import UNKNOWN, earlier_labels, starting_clusters
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights
from cutstream.topologies.cluster.bounds.packing import lower_bound
from cutstream.topologies.cluster.methods.restream.progress import UNPLACED, Progress, Step
from cutstream.topologies.cluster.model import Model
from cutstream.topologies.cluster.sketches.ordered_rows import HeldRows


def core_rows(model: Model, progress: Progress, batch: Batch) -> tuple[Ints, Ints, Ints]:
    """A pair belongs to its later end. In the complete model its positive rows are counted too."""
    u, v = progress.places[batch["iu"]], progress.places[batch["iv"]]
    values = [net_weights(batch), (batch["w"] > 0) * batch["op"]][: 1 + model.complete]
    return np.maximum(u, v), np.minimum(u, v), np.column_stack(values)


def solve_core(model: Model, progress: Progress, held: HeldRows, seed: int) -> Progress:
    size = int(np.argmin(np.append(held.covered, False)))
    core, kept = progress.order[:size], (held.places < size) & (held.keys < held.places)
    graph = model.prepare(
        EdgeList(progress.keys[core], held.keys[kept], held.places[kept], held.sums[kept, 0], list)
    )
    labels = earlier_clusters(model, progress)
    if size == len(progress) or (labels == UNPLACED).all():
        labels[core] = best_clustering(model.attraction(graph), seed, starting_clusters(graph.keys))
    rows = held.sums[kept & (held.sums[:, 0] > 0), -1]
    repeats = round(100 * rows.clip(1, 2).mean()) if model.complete and len(rows) else 100
    step = Step.SCORE if size == len(progress) else Step.MOVE
    return replace(progress, labels=labels, step=step, lower=lower_bound(model, graph), repeats=repeats)


def earlier_clusters(model: Model, progress: Progress) -> Ints:
    """The clusters of `--previous`, if there are any and the cap allows them. Other vertices are UNPLACED."""
    labels = np.full(len(progress), UNPLACED)
    if (earlier := earlier_labels(progress.keys)) is not None:
        clusters = np.unique(earlier[earlier != UNKNOWN], return_inverse=True)[1]
        labels[earlier != UNKNOWN] = renumber(clusters) if model.allows(clusters) else UNPLACED
    return labels
