"""The flags that every Kafka command takes: which job, and on which cluster."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from cutstream import Flow
    from cutstream._job import Job


@dataclass(frozen=True)
class Target:
    name: str
    kafka: str | None
    config: Path | None

    def job(self, flow: "Flow | None" = None) -> "Job":
        from cutstream._job import Job

        return Job(self.name, kafka=self.kafka, config=self.config, flow=flow)


def job_command(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --job and the connection flags to a coroutine, which receives them as one argument, `target`."""

    @click.option("--job", required=True, metavar="NAME", help="The job's name.")
    @click.option(
        "--kafka",
        metavar="HOST:PORT",
        help="A broker, or several joined by commas.  [default: 127.0.0.1:9092]",
    )
    @click.option(
        "--kafka-config",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Client properties, for TLS and SASL.",
    )
    @functools.wraps(command)
    def with_target(job: str, kafka: str | None, kafka_config: Path | None, **values: Any) -> None:
        import asyncio

        asyncio.run(command(target=Target(job, kafka, kafka_config), **values))

    return with_target


def flow_option(help: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option("--flow", metavar="MODULE:NAME", help=help)
