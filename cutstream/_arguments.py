"""From a caller's keywords and objects to plans."""

import operator
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from cutstream._input import paths_in, read_option
from cutstream._result import Result
from cutstream.pipeline.base.errors import UserError, unknown
from cutstream.pipeline.base.settings import DEFAULT_DECIMALS, Settings
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.topology import Option, Topology, find_topology
from cutstream.pipeline.events.labels import Labels, read_labels
from cutstream.pipeline.windows.spec import Windows, parse_duration

Duration = str | timedelta | None


def make_plan(
    chosen_topology: str | Topology,
    /,
    method: str = "auto",
    memory: int | str | None = None,
    seed: int = 0,
    deletes: bool = False,
    decimals: int = DEFAULT_DECIMALS,
    **options: Any,
) -> Plan:
    topology = resolve_topology(chosen_topology)
    name = topology.name
    known = {option.name: option for option in topology.options}
    for key in options.keys() - known.keys():
        raise unknown(f"{name} option", key, known or ["none"])
    given = {known[key]: _parsed(known[key], value) for key, value in options.items() if value is not None}
    chosen = {option: value for option, value in given.items() if value != option.default}
    stored = {option.name: value for option, value in chosen.items() if not option.stand_in}
    attached = {option.name: value for option, value in chosen.items() if option.stand_in}
    memory = topology.default_memory if memory is None else memory
    numbers = size_in_bytes(memory), operator.index(seed), bool(deletes), operator.index(decimals)
    return Plan(Settings(name, method, *numbers, stored), topology, **attached)


def plan_with(settings: Settings, attachments: Mapping[str, Any], topology: Topology | None = None) -> Plan:
    """The plan for stored settings, given again the options of which they hold only a fingerprint."""
    topology = topology or find_topology(settings.topology)
    options = {option.name: option for option in topology.options if option.stand_in}
    given = {name: value for name, value in attachments.items() if value is not None}
    for name in given.keys() - (options.keys() & settings.options.keys()):
        raise UserError(f"--{name} is given now, but the state or job was made without --{name}")
    return Plan(settings, topology, **{name: _parsed(options[name], value) for name, value in given.items()})


def size_in_bytes(size: int | str) -> int:
    return parse_size(size) if isinstance(size, str) else operator.index(size)


def resolve_topology(topology: str | Topology) -> Topology:
    if not isinstance(topology, str | Topology):
        raise UserError(f"the topology must be a name or a Topology, not of type {type(topology).__name__}")
    return find_topology(topology) if isinstance(topology, str) else topology


def make_windows(window: Duration = None, every: Duration = None, grace: Duration = None) -> Windows | None:
    def micros(duration: Duration) -> int | None:
        if isinstance(duration, timedelta):
            return duration // timedelta(microseconds=1)
        return None if duration is None else parse_duration(str(duration))

    return Windows.of(*map(micros, (window, every, grace)))


def previous_labels(previous: Any) -> Labels | None:
    """From a Result, or from anything that `score` takes."""
    if isinstance(previous, Result):
        return previous._findings.solution.as_previous()
    return None if previous is None else read_labels(previous, read_option)


def _parsed(option: Option, value: Any) -> Any:
    """Take the command line's route, so that equal choices give equal settings."""
    if option.load:
        if "-" in paths_in(value):
            raise UserError(f"{option.flag} must name a file, not standard input")
        return option.load(value, read_option)
    if option.parse is None:
        return bool(value)
    try:
        return option.parse(str(value))
    except ValueError as error:
        raise UserError(f"{option.name}: {error}") from error
