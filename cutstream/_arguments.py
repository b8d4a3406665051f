"""From a caller's keywords and objects to plans and batches."""

import operator
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from cutstream.pipeline.base.errors import UserError, unknown
from cutstream.pipeline.base.settings import DEFAULT_DECIMALS, DEFAULT_MEMORY, Settings
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.topology import Option, find_topology
from cutstream.pipeline.embedded.replay import Replay, can_reopen
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import Decoded, EventKind, Reject
from cutstream.pipeline.readers.dimension import SameDimension
from cutstream.pipeline.readers.files import decode_rows, read_file, stop_at
from cutstream.pipeline.readers.memory import read_data
from cutstream.pipeline.readers.raw import ReadOptions

Columns = str | Mapping[str, str] | list[str] | None
OnReject = Callable[[str], object] | None


def make_plan(
    name: str,
    /,
    method: str = "auto",
    memory: int | str = DEFAULT_MEMORY,
    seed: int = 0,
    deletes: bool = False,
    decimals: int = DEFAULT_DECIMALS,
    **options: Any,
) -> Plan:
    topology = find_topology(name)
    known = {option.name: option for option in topology.options}
    for key in options.keys() - known.keys():
        raise unknown(f"{name} option", key, known or ["none"])
    given = {known[key]: _parsed(known[key], value) for key, value in options.items() if value is not None}
    chosen = {option: value for option, value in given.items() if value != option.default}
    stored = {option.name: value for option, value in chosen.items() if not option.stand_in}
    attached = {option.name: value for option, value in chosen.items() if option.stand_in}
    numbers = size_in_bytes(memory), operator.index(seed), bool(deletes), operator.index(decimals)
    return Plan(Settings(name, method, *numbers, stored), topology, **attached)


def plan_with(settings: Settings, attachments: Mapping[str, Any]) -> Plan:
    """The plan for stored settings, given again the options of which they hold only a fingerprint."""
    options = {option.name: option for option in find_topology(settings.topology).options if option.stand_in}
    given = {name: value for name, value in attachments.items() if value is not None}
    for name in given.keys() - (options.keys() & settings.options.keys()):
        raise UserError(f"--{name} is given now, but the state or job was made without --{name}")
    return Plan(settings, **{name: _parsed(options[name], value) for name, value in given.items()})


def size_in_bytes(size: int | str) -> int:
    return parse_size(size) if isinstance(size, str) else operator.index(size)


def read_option(data: Any, kind: EventKind) -> tuple[str, Iterator[Decoded]]:
    """The rows of a file or an object that an option names."""
    return ", ".join(paths_in(data)) or "the data", read(data, kind)


def read(
    data: Any,
    events: EventKind,
    columns: Columns = None,
    on_reject: OnReject = None,
    *,
    first_id: int = 0,
    dimension: int | None = None,
) -> Iterator[Decoded]:
    """A file's events have the ids that the command line gives them. Others are numbered from `first_id`."""

    def reject(row: Reject) -> None:
        if on_reject is None:
            stop_at(row)
        else:
            on_reject(str(row))

    options, same = ReadOptions(_column_spec(columns)), SameDimension(dimension)
    if paths := paths_in(data):
        for path in paths:
            yield from read_file(path, events, options, on_reject=reject, dimension=same)
    else:
        yield from decode_rows(read_data(data, events, options), events, reject, same, first_id)


def replay_of(data: Any, events: EventKind, columns: Columns) -> Replay:
    """Files, tables and arrays are read again. Anything else may be used up, or slow, and so is spooled."""
    paths = paths_in(data)
    if can_reopen(paths) if paths else hasattr(data, "shape"):
        return Replay(events, lambda: [read(data, events, columns, on_reject=lambda _: None)])
    return Replay(events, None)


def paths_in(data: Any) -> list[str]:
    """The files that `data` names, or none if it is data itself."""
    items = data if isinstance(data, list | tuple) else [data]
    return list(map(os.fspath, items)) if all(isinstance(item, str | os.PathLike) for item in items) else []


def _column_spec(columns: Columns) -> ColumnSpec:
    if isinstance(columns, Mapping):
        return ColumnSpec(mapped=dict(columns))
    return ColumnSpec.parse(columns) if isinstance(columns, str | None) else ColumnSpec(listed=list(columns))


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
