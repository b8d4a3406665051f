"""How a job is doing, as told by Kafka alone: no worker is asked."""

import contextlib
import time
from typing import Any

from cutstream.pipeline.kafka.client.brokers import Brokers, MissingTopicError
from cutstream.pipeline.kafka.job import groups, results
from cutstream.pipeline.kafka.job.pass_orders import pass_progress
from cutstream.pipeline.kafka.job.record import Job, JobStatus
from cutstream.pipeline.kafka.job.rejections import commonest_reason
from cutstream.pipeline.kafka.wire.names import Role, Topic


async def job_status(brokers: Brokers, status: JobStatus) -> dict[str, Any]:
    """The object that `status --json` prints."""
    job = status.job
    members = {role: await groups.members(brokers, job.names.group(role)) for role in Role}
    outcome, commonest = None, await commonest_reason(brokers, job)
    with contextlib.suppress(MissingTopicError):  # `halted` says so.
        outcome = await results.latest(brokers, job)
    return {
        "job": job.names.job,
        "settings": job.settings.to_dict(),
        **({"windows": job.windows.flags()} if job.windows else {}),
        "partitions": job.partitions,
        "replication_factor": job.replication_factor,
        "topics": job.sources,
        **{name: value for name, value in job.features().items() if hasattr(job, name)},
        "halted": status.halted,
        "waiting": status.waiting,
        "workers": [
            {"id": client.split("-", 2)[-1], "roles": [role for role in Role if client in members[role]]}
            for client in sorted(set().union(*members.values()))
        ],
        "lag": {role.value: await _lag(brokers, job, role) for role in Role},
        "snapshot_age": await _snapshot_age(brokers, job),
        "pass": await pass_progress(brokers, job),
        "commonest_rejection": commonest and commonest._asdict(),
        "result": outcome and outcome.to_dict(),
    }


async def _lag(brokers: Brokers, job: Job, role: Role) -> int:
    """The messages in a stage's topics that it has yet to pass on."""
    topics = {
        Role.ROUTER: job.sources,
        Role.WORKER: [job.names.topic(Topic.ROUTED)],
        Role.FINALIZER: [job.names.topic(Topic.STATES)],
    }
    committed = await groups.committed(brokers, job, role)
    lag = 0
    for topic in topics[role]:
        with contextlib.suppress(MissingTopicError):
            for partition, extent in (await brokers.extents(topic)).items():
                lag += max(
                    0, extent.end - (committed[partition].offset if partition in committed else extent.start)
                )
    return lag


async def _snapshot_age(brokers: Brokers, job: Job) -> float | None:
    """Seconds since the last snapshot of the partition that has gone longest without one."""
    committed = await groups.committed(brokers, job, Role.WORKER)
    times = [offset.snapshot_time for offset in committed.values() if offset.snapshot_time]
    return round(max(0, time.time() - min(times)), 1) if len(times) == job.partitions else None
