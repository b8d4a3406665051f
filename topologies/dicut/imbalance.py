"""Bounds on B = Σ|out − in| / 2·total, from the vertex sample.

They need no edges, so they still say something when memory is too short for the snapshot. The vertices that
send more than they receive make up half of that sum, and those that receive more the other half. So either
kind gives B alone, and a few hubs of one kind do not blur it.
"""

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.topologies.dicut.readings import Readings

BOUNDS = 4
"""How many one-sided bounds `from_readings` takes."""
_FIRST_TABLES = (0, 2, 4)
CELL_BOUNDS = 2 * len(_FIRST_TABLES)

_QUIET = 0.25  # of the mean
_FEWEST_QUIET_CELLS = 4


def from_readings(vertices: Readings, total: int, z: float) -> tuple[float, float]:
    """Both bounds. A reading from a layer first gives up what its noise could add to it on average."""

    def sum_at_least(values: Floats, noise: Floats) -> float:
        terms = np.maximum(values, 0) / vertices.chance
        variance = (1 - vertices.chance) @ np.square(terms) + (terms > 0) @ (
            noise / np.square(vertices.chance)
        )
        return at_least(float(terms.sum()), float(variance), z)

    gaps, lesser, grain = (
        vertices.out - vertices.into,
        np.minimum(vertices.out, vertices.into),
        vertices.grain,
    )
    margin, noise = np.sqrt(8 * (lesser + grain) * grain), vertices.degree * grain
    either = sum_at_least(np.abs(gaps) - margin, noise) / 2
    surplus = max(either, sum_at_least(gaps - margin, noise), sum_at_least(-gaps - margin, noise))
    return surplus / total, 1 - sum_at_least(lesser - 2 * np.sqrt(lesser * grain), 0 * noise) / total


def from_cells(rows: Ints, cells: Ints, total: int, z: float) -> float:
    """A lower bound from an ℓ0 sample: its rows (vertex; out, in), and the cells that hold all the others.

    `cells` has (out, in) by table, copy and cell. Each vertex is in one table, and in one cell of each copy.
    """
    surpluses = []
    for gaining, losing in ((0, 1), (1, 0)):
        known = np.maximum(rows[:, 1 + gaining] - rows[:, 1 + losing], 0).astype(np.float64)
        certain, *tables = _surpluses(cells[..., gaining] - cells[..., losing], cells[..., losing])
        surpluses.append(float(known.sum() + certain.sum()))
        for first in (first for first in _FIRST_TABLES if first < len(cells)):
            # The tables from here on hold each vertex with this chance, and are the less crowded with hubs.
            rate = 0.5**first
            estimate, variance, squares = (float(column[first:].sum()) for column in tables)
            variance += (1 - rate) * (squares + float(known @ known))
            surpluses.append(at_least(estimate + float(known.sum()), variance, z) / rate)
    return max(surpluses) / total


def _surpluses(net: Ints, losses: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """For each table's sum of positive nets: a floor, an estimate, its variance, and their squares' sum.

    A cell's net is no more than that sum over its vertices. But a hub that loses hides all that gain in its
    cell. The cells with little loss are a fair sample of the vertices that gain, and stand for the others.
    """
    gains = np.maximum(net, 0).astype(np.float64)
    _, copies, width = gains.shape
    quiet = losses <= _QUIET * losses.mean(axis=2, keepdims=True)
    usable = quiet.sum(axis=2) >= max(_FEWEST_QUIET_CELLS, width // 8)
    counts = np.maximum(quiet.sum(axis=2), 2)
    means = (gains * quiet).sum(axis=2) / counts
    spreads = (np.square(gains - means[..., None]) * quiet).sum(axis=2) / (counts - 1)
    return (
        gains.sum(axis=2).max(axis=1),
        np.where(usable, width * means, gains.sum(axis=2)).mean(axis=1),
        (usable * spreads * width * (width - counts) / counts).mean(axis=1) / copies,
        np.where(usable, width * spreads, np.square(gains).sum(axis=2)).mean(axis=1),
    )
