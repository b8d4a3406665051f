"""A topology's generated stream, decoded as if it had been read from a file."""

from collections.abc import Iterator

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.kind import Decoded, Faults
from cutstream.pipeline.readers.files import decode_rows
from cutstream.pipeline.readers.raw import RawRows


def demo_stream(plan: Plan, seed: int = 0) -> Iterator[Decoded]:
    tables = (
        RawRows(columns, len(next(iter(columns.values()))), Faults(), lambda _: ("the demo stream", ""))
        for columns in plan.topology.demo(seed)
    )
    return decode_rows(tables, plan.events)
