"""The commands that work against Kafka."""

import shlex
from functools import partial

import click

from cutstream.cli.dashboard import dashboard, probe_options, probes
from cutstream.cli.inputs import columns_option
from cutstream.cli.kafka_feed import feed
from cutstream.cli.kafka_options import Target, job_command
from cutstream.cli.kafka_result import result
from cutstream.cli.kafka_status import status
from cutstream.cli.outputs import time_limit_option
from cutstream.cli.settings import Chosen, SettingsCommand
from cutstream.cli.windows import window_options
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.windows.spec import Windows

_ROLES = ("router", "worker", "finalizer")
_DAY = 86_400


@click.command(cls=SettingsCommand)
@job_command
@click.option("--topic", metavar="NAME", help="An existing topic of JSON events to read.")
@columns_option
@click.option(
    "--partitions",
    type=click.IntRange(1, 1024),
    help="The most workers that can share the job.  [default: 4]",
)
@click.option(
    "--replication-factor",
    type=click.IntRange(min=1),
    help="Copies of the job's topics.  [default: 3, or one for each broker if there are fewer]",
)
@click.option("--accept-loss", is_flag=True, help="Let a job go on without input that retention has removed.")
@time_limit_option
@window_options
async def deploy(
    chosen: Chosen,
    target: Target,
    topic: str | None,
    columns: str | None,
    partitions: int | None,
    replication_factor: int | None,
    accept_loss: bool,
    time_limit: float | None,
    windows: Windows | None,
) -> None:
    """Create a job on Kafka. Safe to repeat."""
    from cutstream.pipeline.kafka.job import deployment
    from cutstream.pipeline.kafka.job.record import Job

    async with target.brokers() as brokers:
        settings, shape = chosen.plan().settings, (partitions or 0, replication_factor or 0)
        wanted = Job(target.names, settings, *shape, topic, columns, time_limit=time_limit, windows=windows)
        standing = await deployment.deploy(brokers, wanted, {})
        if accept_loss:
            await deployment.accept_losses(brokers, standing)
    name = target.names.job
    click.echo(f"Job {name} is deployed, and reads {' and '.join(standing.job.sources)}.")
    table = "".join(f" {o.flag} {shlex.quote(path)}" for o, path in chosen.files.items() if o.stand_in)
    click.echo(f"Next: cutstream worker --job {name}{table}")


@click.command()
@job_command
@click.option(
    "--role",
    "roles",
    type=click.Choice(_ROLES),
    multiple=True,
    help="Take only this role. May be repeated.  [default: all three]",
)
@click.option(
    "--snapshot-interval",
    type=float,
    default=5,
    show_default=True,
    metavar="SECONDS",
    help="How often states that have changed are published, and so how fresh results are.",
)
@click.option("--predictions", metavar="FILE", help="A copy of the table that the job was deployed with.")
@probe_options
async def worker(
    target: Target,
    roles: tuple[str, ...],
    snapshot_interval: float,
    predictions: str | None,
    host: str | None,
    port: int | None,
) -> None:
    """Work on a job. Start as many as you like, anywhere."""
    if not 0 < snapshot_interval <= _DAY:
        raise UserError(f"--snapshot-interval must be above 0 and at most {_DAY}")
    from cutstream._arguments import plan_with
    from cutstream.pipeline.kafka.stages.app import run_worker
    from cutstream.pipeline.kafka.wire.names import Role

    taken, plan_for = (
        set(map(Role, roles or _ROLES)),
        partial(plan_with, attachments={"predictions": predictions}),
    )
    async with probes(target.names.job, host, port) as vitals:
        await run_worker(target.connection, target.names, taken, snapshot_interval, plan_for, vitals)


@click.command()
@job_command
async def delete(target: Target) -> None:
    """Stop a job's workers and remove its own topics."""
    from cutstream.pipeline.kafka.job import deployment

    async with target.brokers() as brokers:
        await deployment.delete(brokers, target.names)
    click.echo(f"Job {target.names.job} is deleted.")


COMMANDS: list[click.Command] = [deploy, worker, feed, result, status, dashboard, delete]
