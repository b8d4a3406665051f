"""How a job is doing, as told by Kafka alone: no worker is asked."""

import time
from typing import Any

from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import groups, results
from cutstream.pipeline.kafka.job.record import Job, JobStatus
from cutstream.pipeline.kafka.wire.names import Role, Topic


async def job_status(brokers: Brokers, standing: JobStatus) -> dict[str, Any]:
    """The object that `status --json` prints."""
    job = standing.job
    members = {role: await groups.members(brokers, job.names.group(role)) for role in Role}
    outcome = await results.latest(brokers, job)
    return {
        "job": job.names.job,
        "settings": job.settings.to_dict(),
        **({"windows": job.windows.flags()} if job.windows else {}),
        "partitions": job.partitions,
        "replication_factor": job.replication_factor,
        "topics": job.sources,
        "halted": standing.halted,
        "workers": [
            {"id": client.split("-", 2)[-1], "roles": [role for role in Role if client in members[role]]}
            for client in sorted(set().union(*members.values()))
        ],
        "lag": {role.value: await _lag(brokers, job, role) for role in Role},
        "snapshot_age": await _snapshot_age(brokers, job),
        "result": outcome and outcome.to_dict(),
    }


async def _lag(brokers: Brokers, job: Job, role: Role) -> int:
    """The messages in a stage's topics that it has yet to pass on."""
    topics = {
        Role.ROUTER: job.sources,
        Role.WORKER: [job.names.topic(Topic.ROUTED)],
        Role.FINALIZER: [job.names.topic(Topic.STATES)],
    }
    marks = await groups.committed(brokers, job, role)
    return sum(
        [
            max(0, extent.end - (marks[partition].offset if partition in marks else extent.start))
            for topic in topics[role]
            for partition, extent in (await brokers.extents(topic)).items()
        ]
    )


async def _snapshot_age(brokers: Brokers, job: Job) -> float | None:
    """Seconds since the last snapshot of the partition that has gone longest without one."""
    marks = await groups.committed(brokers, job, Role.WORKER)
    times = [mark.snapshot_time for mark in marks.values() if mark.snapshot_time]
    return round(max(0, time.time() - min(times)), 1) if len(times) == job.partitions else None
