"""What must-link rules join, and whether all the rules can hold at once."""

import itertools

import numpy as np

from cutstream.operators.solvers.components import components
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.vertices import NO_KEY
from cutstream.topologies.entities.input.options import ONE_PER_SOURCE
from cutstream.topologies.entities.input.scored_pairs import CANNOT
from cutstream.topologies.entities.pair_graph import PairGraph

_MOST_NAMED = 3
_LONGEST_CHAIN = 12


def linked_groups(graph: PairGraph) -> Ints:
    """Each record's group of must-linked records. Raises UserError if the rules contradict each other."""
    if not graph.must.any():
        return np.arange(graph.records)
    groups = components(graph.records, graph.tails[graph.must], graph.heads[graph.must])
    broken = graph.together(groups) & (graph.rules & CANNOT != 0)
    clashes = {
        "a cannot-link rule": (graph.tails[broken], graph.heads[broken]),
        ONE_PER_SOURCE.flag: same_source_pairs(groups, graph.sources, reach=1),
    }
    if count := sum(len(tails) for tails, _ in clashes.values()):
        each = (_described(graph, what, *pair) for what, ends in clashes.items() for pair in np.stack(ends).T)
        more = f"; and {count - _MOST_NAMED:,} more" if count > _MOST_NAMED else ""
        raise UserError(
            f"the rules contradict each other: {'; '.join(itertools.islice(each, _MOST_NAMED))}{more}. "
            "Take a rule out, or withdraw one that came as an event by the rule none with a later time"
        )
    return groups


def same_source_pairs(labels: Ints, sources: Ints, reach: int) -> tuple[Ints, Ints]:
    """Pairs of records with one label and one source. Each is paired with up to `reach` of those after it."""
    rows = np.flatnonzero((sources != NO_KEY) & (np.bincount(labels)[labels] > 1))
    distinct, source = np.unique(sources[rows], return_inverse=True)
    places = labels[rows] * len(distinct) + source
    order = np.argsort(places, kind="stable")
    rows, places = rows[order], np.append(places[order], -1)
    firsts, tails, heads = np.arange(len(rows)), [rows[:0]], [rows[:0]]
    for step in range(1, reach + 1):
        firsts = firsts[places[firsts] == places[firsts + step]]
        tails.append(rows[firsts])
        heads.append(rows[firsts + step])
    return np.concatenate(tails), np.concatenate(heads)


def _described(graph: PairGraph, what: str, first: int, last: int) -> str:
    """A contradiction, with the shortest chain of must-link rules that makes it."""
    from scipy.sparse import coo_array, csgraph

    ends = graph.tails[graph.must], graph.heads[graph.must]
    links = coo_array((np.ones(len(ends[0])), ends), (graph.records, graph.records)).tocsr()
    _, towards_last = csgraph.breadth_first_order(links, last, directed=False)
    chain = [first]
    while chain[-1] != last:
        chain.append(towards_last[chain[-1]])
    names = [quoted(graph.text[record]) for record in chain]
    if len(names) > _LONGEST_CHAIN:
        names[_LONGEST_CHAIN - 2 : -1] = ["…"]
    return f"{what} parts {names[0]} from {names[-1]}, but must-link rules join {' to '.join(names)}"
