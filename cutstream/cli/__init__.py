"""The `cutstream` command: flags in, calls to the public interface, text out.

These modules import numpy and Kafka clients late, so that help is instant.
"""

import os
import sys
from typing import NoReturn

import click

from cutstream.cli import demo, explain, kafka, run, states
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import printed

_INTERRUPTED = 130


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "cutstream",
    cls=_InOrder,
    commands=[
        demo.demo,
        run.run,
        states.merge,
        states.score,
        states.assign,
        explain.explain,
        *kafka.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    invoke_without_command=True,
    epilog="Start with: cutstream demo",
)
@click.version_option(package_name="cutstream")
@click.pass_context
def cutstream(context: click.Context) -> None:
    """Cuts and clusterings of streams too large to store, within a memory budget, with honest bounds."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake is one line on standard error and exit status 2."""
    # An idle thread of OpenBLAS would spin for 2^26 cycles after each call, and after loading.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    try:
        with printed():
            sys.exit(cutstream.main(arguments, "cutstream", standalone_mode=False) or 0)
    except UserError as error:
        _fail(str(error))
    except click.ClickException as error:
        _fail(error.format_message())
    except MemoryError:
        _fail("out of memory; lower --memory or --partitions")
    except click.Abort:
        sys.exit(_INTERRUPTED)


def _fail(message: str) -> NoReturn:
    click.echo(f"cutstream: error: {' '.join(message.splitlines())}", err=True)
    sys.exit(2)
