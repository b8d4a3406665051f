"""The flags that make up a job's settings, shared by `run` and `deploy`."""

import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.settings import DEFAULT_DECIMALS
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.topology import Option, find_topology, topology_names
from cutstream.pipeline.windows.spec import Windows

if TYPE_CHECKING:
    from cutstream import Flow

_OWN = "own_"  # keeps a topology's options apart from the command's


where_option = click.option(
    "--where",
    metavar="CONDITION",
    help="Keep only the rows for which this holds, like \"currency == 'EUR' and amount > 10\".",
)


def load_flow(spec: str) -> "Flow":
    """The Flow that `--flow MODULE:NAME` names. Nothing else makes a command import a user's code."""
    from cutstream import Flow

    module, colon, name = spec.partition(":")
    if not (module and colon and name):
        raise UserError(f"--flow {quoted(spec)} must look like MODULE:NAME")
    if "" not in sys.path:
        sys.path.append("")  # Last, so that no file in the current folder shadows a library.
    try:
        flow = getattr(importlib.import_module(module), name)
    except Exception as error:
        raise UserError(f"--flow {quoted(spec)}: {type(error).__name__}: {error}") from error
    if not isinstance(flow, Flow):
        raise UserError(f"--flow {quoted(spec)} is of type {type(flow).__name__}, not a cutstream.Flow")
    return flow


@dataclass(frozen=True)
class Chosen:
    """A topology and its flags."""

    topology: str
    keywords: dict[str, Any]
    """As `Flow.into` takes them."""
    files: dict[Option, str]
    """The files that its own options name."""

    def flow(self, where: str | None = None, windows: Windows | None = None) -> "Flow":
        from cutstream import Flow

        flow = Flow() if where is None else Flow().where(where)
        timing = {flag.removeprefix("--"): text for flag, text in windows.flags().items()} if windows else {}
        keywords: dict[str, Any] = self.keywords | timing
        return flow.into(self.topology, **keywords)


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
            type=parse_size,
            metavar="SIZE",
            help="The most that a state may take.  [default: 16MiB, 1GiB for entities, or what --out needs]",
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
