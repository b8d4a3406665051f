"""Making and removing jobs."""

import asyncio
import time
from dataclasses import replace
from operator import methodcaller

from pipeline.errors import UserError
from pipeline.kafka import groups, retention
from pipeline.kafka.clients import MAX_VALUE_BYTES, AdminClient
from pipeline.kafka.cluster import Cluster
from pipeline.kafka.dealer import Dealer
from pipeline.kafka.job import Job, JobRecord, Standing
from pipeline.kafka.names import Names, Role, Topic, check_source_topic, source_name
from pipeline.kafka.topics import create_topics, delete_topics
from pipeline.notes import notes
from pipeline.plan import Plan
from pipeline.settings import Settings
from pipeline.windows.plan import with_windows
from pipeline.windows.spec import Windows

DEFAULT_PARTITIONS = 4
SAFE_REPLICATION = 3


async def deploy(
    cluster: Cluster,
    names: Names,
    settings: Settings,
    *,
    partitions: int | None = None,
    replication_factor: int | None = None,
    topic: str | None = None,
    columns: str | None = None,
    time_limit: float | None = None,
    windows: Windows | None = None,
) -> Standing:
    """Create a job, or confirm that it exists with these very settings."""
    plan = with_windows(Plan(settings), windows)
    if plan.method.ordered and partitions not in (None, 1):
        raise UserError(f"method {settings.method} needs arrival order, so --partitions must be 1")
    if topic is not None:
        check_source_topic(topic)
    record = JobRecord(cluster, names)
    standing = await record.find()
    if standing is None:
        partitions = partitions or (1 if plan.method.ordered else DEFAULT_PARTITIONS)
        copies = await _replication(cluster, replication_factor)
        job = Job(names, settings, partitions, copies, topic, columns, time_limit=time_limit, windows=windows)
        Dealer(job, plan)  # It checks --columns, which is better done now than in every router.
        if len(job.to_bytes()) > MAX_VALUE_BYTES:
            raise UserError(f"a job's settings, with any --pairs, must fit in {MAX_VALUE_BYTES:,} bytes")
        await _create(cluster, record, job)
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


async def accept_losses(cluster: Cluster, standing: Standing) -> None:
    """Let the routers skip the input that is missing now, and none that goes missing later."""
    job = standing.job
    extents = {p: extent for topic in job.sources for p, extent in (await cluster.extents(topic)).items()}
    needed = await retention.routed_up_to(cluster, job, list(extents))
    missing = {partition: extent for partition, extent in extents.items() if needed[partition] < extent.start}
    if not missing:
        notes.info("no input is missing, so --accept-loss has nothing to do")
        return
    for partition, extent in missing.items():
        notes.warning(
            "giving up offsets %d to %d of %s", needed[partition], extent.start - 1, source_name(partition)
        )
    record = JobRecord(cluster, job.names)
    await record.accept_losses(
        {source_name(partition): extent.start for partition, extent in missing.items()}
    )
    await record.clear_halt()


async def delete(cluster: Cluster, names: Names) -> None:
    """Stop a job's workers, then remove its topics and groups. What is left of a broken job goes too."""
    if not any([await cluster.partitions(names.topic(topic)) for topic in Topic]):
        raise UserError(f"there is no job {names.job} on {cluster.connection.address}")
    if await cluster.partitions(names.topic(Topic.JOB)):
        await JobRecord(cluster, names).mark_deleted()
    await _wait_for_workers_to_leave(cluster, names)
    await delete_topics(cluster, names)
    for role in Role:
        await cluster.admin.call(methodcaller("delete_group", names.group(role)))


async def _replication(cluster: Cluster, asked: int | None) -> int:
    brokers = len((await cluster.admin.call(AdminClient.describe_cluster))["brokers"])
    if asked and asked > brokers:
        raise UserError(f"--replication-factor {asked} needs as many brokers, and this cluster has {brokers}")
    factor = asked or min(SAFE_REPLICATION, brokers)
    if factor < SAFE_REPLICATION:
        notes.warning(
            "with replication factor %d, the job may not survive the loss of a broker's disk", factor
        )
    return factor


async def _create(cluster: Cluster, record: JobRecord, job: Job) -> None:
    if job.topic:
        extents = await cluster.extents(job.topic)
        job = replace(job, starts={source_name(p): extent.start for p, extent in extents.items()})
    await create_topics(cluster, job)
    # The description comes last: once it is there, so is everything else.
    await record.create(job)


async def _wait_for_workers_to_leave(cluster: Cluster, names: Names) -> None:
    deadline = time.monotonic() + cluster.connection.session_timeout_ms / 1000 + 15
    while time.monotonic() < deadline:
        if not any([await groups.members(cluster, names.group(role)) for role in Role]):
            return
        await asyncio.sleep(0.2)
