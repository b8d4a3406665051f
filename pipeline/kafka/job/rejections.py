"""Why a job's rows are rejected, as its latest dead letters show."""

import contextlib
import re
from collections import defaultdict
from typing import NamedTuple

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.brokers import Brokers, MissingTopicError
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Topic

SAMPLE = 500
_PARTICULARS = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\d[\d,.:]*""")
"""What differs between two rows that have the same fault."""


class Commonest(NamedTuple):
    reason: str
    rows: int
    among: int
    """How many of the latest dead letters were looked at."""

    def __str__(self) -> str:
        return f"{self.reason} ({self.rows:,} of the last {self.among:,} dead letters)"


async def commonest_reason(brokers: Brokers, job: Job) -> Commonest | None:
    partition = job.names.partition(Topic.DEAD_LETTERS)
    try:
        end = (await brokers.extent(partition)).end
    except MissingTopicError:
        return None
    reasons: dict[bytes, str] = {}
    async with contextlib.aclosing(brokers.read(partition, max(0, end - SAMPLE))) as polls:
        async for records in polls:
            for record in filter(job.wrote, records[:SAMPLE]):
                with (
                    contextlib.suppress(UserError),
                    documents.reading("a dead letter", record.value) as fields,
                ):
                    reasons[record.key] = " ".join(fields["reason"].split())
            if records and records[-1].offset + 1 >= end:
                break
    kinds = defaultdict(list)
    for reason in reasons.values():
        kinds[_PARTICULARS.sub("", reason)].append(reason)
    most = max(kinds.values(), key=len, default=None)
    return Commonest(most[-1], len(most), len(reasons)) if most else None
