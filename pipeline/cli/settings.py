"""The flags that make up a job's settings, shared by `run` and `deploy`."""

from collections.abc import Callable
from typing import Any

import click

from pipeline.cli.predictions import Predictions
from pipeline.settings import DEFAULT_DECIMALS, Settings
from pipeline.sizes import parse_size
from pipeline.topology import PAIRS, PREDICTIONS, Option, find_topology, topology_names

_OWN = "own_"  # keeps a topology's options apart from the command's
_PAIRS_FILES = f"{__name__}.pairs"


class SettingsCommand(click.Command):
    """A command that takes TOPOLOGY, the common flags and that topology's own.

    Its callback receives them all as one argument, `settings`.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.params[:0] = _common_parameters()
        self.epilog = self.epilog or "For the topologies, their methods and own options: cutstream explain"

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get(__name__, ())]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Which flags exist depends on the topology, so a lenient first pass looks for its name.
        lenient = click.Context(self, resilient_parsing=True, ignore_unknown_options=True)
        values, rest, _ = self.make_parser(lenient).parse_args(list(args))
        files = values.get("files")
        words = [values.get("topology"), *(files if isinstance(files, tuple) else ()), *rest]
        installed = topology_names()
        if name := next((word for word in words if word in installed), None):
            ctx.meta[__name__] = [_own_parameter(option) for option in find_topology(name).options]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        values = ctx.params
        topology = find_topology(values.pop("topology"))
        given = {option: values.pop(_OWN + option.name) for option in topology.options}
        ctx.obj = Predictions.read(given.get(PREDICTIONS))
        if ctx.obj.oracle:
            given[PREDICTIONS] = ctx.obj.oracle.fingerprint
        if given.get(PAIRS) is not None:
            from pipeline.readers.pairs import read_pairs

            ctx.meta[_PAIRS_FILES] = [given[PAIRS]]
            given[PAIRS] = read_pairs(given[PAIRS])
        values["settings"] = Settings(
            topology.name,
            **{name: values.pop(name) for name in ("method", "memory", "seed", "deletes", "decimals")},
            options={o.name: value for o, value in given.items() if value is not None and value != o.default},
        )
        return super().invoke(ctx)


def pairs_files() -> list[str]:
    """The file that `--pairs` named, if any, which no output may overwrite."""
    return click.get_current_context().meta.get(_PAIRS_FILES, [])


def _common_parameters() -> list[click.Parameter]:
    return [
        click.Argument(["topology"]),
        click.Option(["--method"], default="auto", metavar="NAME", show_default=True, help="The algorithm."),
        click.Option(
            ["--memory"],
            default="16MiB",
            type=parse_size,
            metavar="SIZE",
            show_default=True,
            help="The most that a state may take.",
        ),
        click.Option(["--seed"], default=0, show_default=True, help="Fixes every random choice."),
        click.Option(["--deletes"], is_flag=True, help="Allow deletions (op -). Needs more memory."),
        click.Option(
            ["--decimals"],
            default=DEFAULT_DECIMALS,
            show_default=True,
            help="The decimal places to which weights are held.",
        ),
    ]


def _own_parameter(option: Option) -> click.Parameter:
    names = [option.flag, _OWN + option.name]
    if option.parse is None:
        return click.Option(names, is_flag=True, default=None, help=option.help)
    return click.Option(names, type=_explaining(option.parse), metavar=option.metavar, help=option.help)


def _explaining(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """click shows only the value when a parser raises ValueError; this shows the cause."""

    def convert(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from error

    return convert
