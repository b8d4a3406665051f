"""The commands that work against Kafka."""

import shlex

import click

from pipeline.cli.dashboard import dashboard, probe_options, probes
from pipeline.cli.inputs import columns_option
from pipeline.cli.kafka_feed import feed
from pipeline.cli.kafka_options import Target, job_command
from pipeline.cli.kafka_result import result
from pipeline.cli.kafka_status import status
from pipeline.cli.outputs import time_limit_option
from pipeline.cli.predictions import Predictions
from pipeline.cli.settings import SettingsCommand
from pipeline.cli.windows import window_options
from pipeline.errors import UserError
from pipeline.settings import Settings
from pipeline.windows.spec import Windows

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
    settings: Settings,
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
    from pipeline.kafka import deployment

    async with target.cluster() as cluster:
        standing = await deployment.deploy(
            cluster,
            target.names,
            settings,
            partitions=partitions,
            replication_factor=replication_factor,
            topic=topic,
            columns=columns,
            time_limit=time_limit,
            windows=windows,
        )
        if accept_loss:
            await deployment.accept_losses(cluster, standing)
    name = target.names.job
    click.echo(f"Job {name} is deployed, and reads {' and '.join(standing.job.sources)}.")
    table = "".join(f" --predictions {shlex.quote(path)}" for path in Predictions.current().files)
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
    from pipeline.kafka.app import run_worker
    from pipeline.kafka.names import Role

    taken, oracle = set(map(Role, roles or _ROLES)), Predictions.read(predictions).oracle
    async with probes(target.names.job, host, port) as vitals:
        await run_worker(target.connection, target.names, taken, snapshot_interval, oracle, vitals)


@click.command()
@job_command
async def delete(target: Target) -> None:
    """Stop a job's workers and remove its own topics."""
    from pipeline.kafka import deployment

    async with target.cluster() as cluster:
        await deployment.delete(cluster, target.names)
    click.echo(f"Job {target.names.job} is deleted.")


COMMANDS: list[click.Command] = [deploy, worker, feed, result, status, dashboard, delete]
