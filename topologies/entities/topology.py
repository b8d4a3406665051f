"""The operator graph."""

from functools import partial

from cutstream.operators import Finalizer, HashRouter, Sampler
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.topology import Method, Topology, WholeInput
from cutstream.topologies.entities import answers, demo, tables
from cutstream.topologies.entities.input.options import (
    ONE_PER_SOURCE,
    RECORDS,
    RESOLUTION,
    RULES,
    RecordList,
)
from cutstream.topologies.entities.input.scored_pairs import ScoredPairs
from cutstream.topologies.entities.resolution import check_resolution
from cutstream.topologies.entities.sketch import HeldPairs


def _events(settings: Settings) -> ScoredPairs:
    check_resolution(settings)
    return ScoredPairs(settings.unit)


def _whole(settings: Settings, records: RecordList | None = None) -> Finalizer:
    """Hold every pair's newest score, and run multilevel local search on each independent part."""
    held = partial(HeldPairs, listed=records.names if records else None)
    return Finalizer(answers.solve, pairs=Sampler(HashRouter(), held, share=1))


_WHOLE = Method(_whole, answers.GUARANTEE)

ENTITIES = Topology(
    name="entities",
    title="Entity resolution",
    description=(
        "Group records into entities, from a matcher's probabilities that two records are the same. A pair "
        "weighs its probability less the resolution, and the cost is the weight that the entities go against."
    ),
    events=_events,
    demo=demo.customers,
    options=(RESOLUTION, ONE_PER_SOURCE, RULES, RECORDS),
    part_of_total=False,
    methods={"auto": _WHOLE, "offline": _WHOLE},
    whole_input=WholeInput(lambda sketches: sketches["pairs"].fits(), footprint=5, otherwise=None),
    default_memory=1 << 30,
    pairs_of=tables.pairs_of,
)
