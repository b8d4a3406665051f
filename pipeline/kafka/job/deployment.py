"""Making and removing jobs."""

import asyncio
import time
from dataclasses import replace
from operator import methodcaller

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES, AdminClient
from cutstream.pipeline.kafka.job import groups, retention
from cutstream.pipeline.kafka.job.record import Job, JobRecord, JobStatus
from cutstream.pipeline.kafka.job.routing import Routing
from cutstream.pipeline.kafka.job.topics import create_topics, delete_topics
from cutstream.pipeline.kafka.wire.names import Names, Role, Topic, check_source_topic, source_name
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.spec import Windows

DEFAULT_PARTITIONS = 4
SAFE_REPLICATION = 3


async def deploy(
    brokers: Brokers,
    names: Names,
    settings: Settings,
    *,
    partitions: int | None = None,
    replication_factor: int | None = None,
    topic: str | None = None,
    columns: str | None = None,
    time_limit: float | None = None,
    windows: Windows | None = None,
) -> JobStatus:
    """Create a job, or confirm that it exists with these very settings."""
    plan = with_windows(Plan(settings), windows)
    if plan.method.ordered and partitions not in (None, 1):
        raise UserError(f"method {settings.method} needs arrival order, so --partitions must be 1")
    if topic is not None:
        check_source_topic(topic)
    record = JobRecord(brokers, names)
    standing = await record.find()
    if standing is None:
        partitions = partitions or (1 if plan.method.ordered else DEFAULT_PARTITIONS)
        copies = await _replication(brokers, replication_factor)
        job = Job(names, settings, partitions, copies, topic, columns, time_limit=time_limit, windows=windows)
        Routing(job, plan)  # It checks --columns, which is better done now than in every router.
        if len(job.to_bytes()) > MAX_VALUE_BYTES:
            raise UserError(f"a job's settings, with any --pairs, must fit in {MAX_VALUE_BYTES:,} bytes")
        await _create(brokers, record, job)
        standing = await record.load()
    elif standing.deleted:
        raise UserError(
            f"job {names.job} is half deleted; `cutstream delete --job {names.job}` finishes that"
        )
    job = standing.job
    replication_factor = replication_factor or job.replication_factor
    partitions = partitions or job.partitions
    wanted = Job(
        names,
        settings,
        partitions,
        replication_factor,
        topic,
        columns,
        time_limit=time_limit,
        windows=windows,
    )
    if differences := job.differences(wanted):
        raise UserError(
            f"job {names.job} is already deployed, and its settings and these differ: "
            f"{', '.join(differences)}. Choose another --job, or delete this one first."
        )
    return standing


async def accept_losses(brokers: Brokers, standing: JobStatus) -> None:
    """Let the routers skip the input that is missing now, and none that goes missing later."""
    job = standing.job
    extents = {p: extent for topic in job.sources for p, extent in (await brokers.extents(topic)).items()}
    needed = await retention.routed_up_to(brokers, job, list(extents))
    missing = {partition: extent for partition, extent in extents.items() if needed[partition] < extent.start}
    if not missing:
        notes.info("no input is missing, so --accept-loss has nothing to do")
        return
    for partition, extent in missing.items():
        notes.warning(
            "giving up offsets %d to %d of %s", needed[partition], extent.start - 1, source_name(partition)
        )
    record = JobRecord(brokers, job.names)
    await record.accept_losses(
        {source_name(partition): extent.start for partition, extent in missing.items()}
    )
    await record.clear_halt()


async def delete(brokers: Brokers, names: Names) -> None:
    """Stop a job's workers, then remove its topics and groups. What is left of a broken job goes too."""
    if not any([await brokers.partitions(names.topic(topic)) for topic in Topic]):
        raise UserError(f"there is no job {names.job} on {brokers.connection.address}")
    if await brokers.partitions(names.topic(Topic.JOB)):
        await JobRecord(brokers, names).mark_deleted()
    await _wait_for_workers_to_leave(brokers, names)
    await delete_topics(brokers, names)
    for role in Role:
        await brokers.admin.call(methodcaller("delete_group", names.group(role)))


async def _replication(brokers: Brokers, asked: int | None) -> int:
    count = len((await brokers.admin.call(AdminClient.describe_cluster))["brokers"])
    if asked and asked > count:
        raise UserError(f"--replication-factor {asked} needs as many brokers, and this cluster has {count}")
    factor = asked or min(SAFE_REPLICATION, count)
    if factor < SAFE_REPLICATION:
        notes.warning(
            "with replication factor %d, the job may not survive the loss of a broker's disk", factor
        )
    return factor


async def _create(brokers: Brokers, record: JobRecord, job: Job) -> None:
    if job.topic:
        extents = await brokers.extents(job.topic)
        job = replace(job, starts={source_name(p): extent.start for p, extent in extents.items()})
    await create_topics(brokers, job)
    # The description comes last: once it is there, so is everything else.
    await record.create(job)


async def _wait_for_workers_to_leave(brokers: Brokers, names: Names) -> None:
    deadline = time.monotonic() + brokers.connection.session_timeout_ms / 1000 + 15
    while time.monotonic() < deadline:
        if not any([await groups.members(brokers, names.group(role)) for role in Role]):
            return
        await asyncio.sleep(0.2)
