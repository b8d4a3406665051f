"""The flags that every Kafka command takes: which job, and on which cluster."""

import contextlib
import functools
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from cutstream.pipeline.kafka.client.brokers import Brokers
    from cutstream.pipeline.kafka.client.connection import Connection
    from cutstream.pipeline.kafka.job.record import JobStatus
    from cutstream.pipeline.kafka.wire.names import Names


@dataclass(frozen=True)
class Target:
    names: "Names"
    connection: "Connection"

    def brokers(self) -> "Brokers":
        from cutstream.pipeline.kafka.client.brokers import Brokers

        return Brokers(self.connection)

    @contextlib.asynccontextmanager
    async def deployed(self) -> AsyncIterator[tuple["Brokers", "JobStatus"]]:
        """Connect to a job that must exist."""
        from cutstream.pipeline.kafka.job.record import JobRecord

        async with self.brokers() as brokers:
            yield brokers, await JobRecord(brokers, self.names).load()


def job_command(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --job and the connection flags to a coroutine, which receives them as one argument, `target`."""

    @click.option("--job", required=True, metavar="NAME", help="The job's name.")
    @click.option(
        "--kafka",
        envvar="CUTSTREAM_KAFKA",
        metavar="HOST:PORT",
        help="A broker, or several joined by commas.  [default: 127.0.0.1:9092]",
    )
    @click.option(
        "--kafka-config",
        envvar="CUTSTREAM_KAFKA_CONFIG",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Client properties, for TLS and SASL.",
    )
    @functools.wraps(command)
    def with_target(job: str, kafka: str | None, kafka_config: Path | None, **values: Any) -> None:
        import asyncio

        from cutstream.pipeline.kafka.client.connection import Connection
        from cutstream.pipeline.kafka.wire.names import Names

        asyncio.run(command(target=Target(Names(job), Connection.configure(kafka, kafka_config)), **values))

    return with_target
