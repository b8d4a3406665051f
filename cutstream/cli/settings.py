"""The flags that make up a job's settings, shared by `run` and `deploy`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from cutstream.pipeline.base.settings import DEFAULT_DECIMALS
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.topology import Option, find_topology, topology_names

if TYPE_CHECKING:
    from cutstream.pipeline.core.plan import Plan

_OWN = "own_"  # keeps a topology's options apart from the command's


@dataclass(frozen=True)
class Chosen:
    """A topology and its flags."""

    topology: str
    keywords: dict[str, Any]
    """As `Flow.into` takes them."""
    files: dict[Option, str]
    """The files that its own options name."""

    def plan(self) -> "Plan":
        from cutstream._arguments import make_plan

        return make_plan(self.topology, **self.keywords)


class SettingsCommand(click.Command):
    """A command that takes TOPOLOGY, the common flags and that topology's own.

    Its callback receives them all as one argument, `chosen`.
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
        common = {name: values.pop(name) for name in ("method", "memory", "seed", "deletes", "decimals")}
        options = {option.name: value for option, value in given.items() if value is not None}
        files = {option: path for option, path in given.items() if option.load and path is not None}
        values["chosen"] = Chosen(topology.name, common | options, files)
        return super().invoke(ctx)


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
    if option.is_switch:
        return click.Option(names, is_flag=True, default=None, help=option.help)
    kind = _checked(option.parse) if option.parse else None
    return click.Option(names, type=kind, metavar=option.metavar, help=option.help)


def _checked(parse: Callable[[str], Any]) -> Callable[[str], str]:
    """click shows only the value when a parser raises ValueError; this shows the cause."""

    def check(text: str) -> str:
        try:
            parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from error
        return text

    return check
