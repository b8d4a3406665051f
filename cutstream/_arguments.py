"""From a caller's keywords and objects to plans and batches."""

import operator
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pipeline.errors import UserError, unknown
from pipeline.events.binding import ColumnSpec
from pipeline.events.kind import Decoded, EventKind, Reject
from pipeline.oracle import FunctionOracle, Oracle, TableOracle
from pipeline.plan import Plan
from pipeline.readers.dimension import SameDimension
from pipeline.readers.files import decode_rows, read_file, stop_at
from pipeline.readers.labels import LabelRows, Labels, collect_labels
from pipeline.readers.memory import read_data
from pipeline.readers.pairs import PairRows, collect_pairs
from pipeline.readers.raw import ReadOptions
from pipeline.replay import Replay, can_reopen
from pipeline.settings import Settings
from pipeline.sizes import parse_size
from pipeline.topology import PAIRS, PREDICTIONS, Option, find_topology

Columns = str | Mapping[str, str] | list[str] | None
OnReject = Callable[[str], object] | None


def make_plan(
    name: str,
    method: str,
    memory: int | str,
    seed: int,
    deletes: bool,
    decimals: int,
    options: dict[str, Any],
) -> Plan:
    topology = find_topology(name)
    known = {option.name: option for option in topology.options}
    for key in options.keys() - known.keys():
        raise unknown(f"{name} option", key, known or ["none"])
    oracle = make_oracle(options.get(PREDICTIONS.name))
    given = {key: _parsed(known[key], value) for key, value in options.items() if key != PREDICTIONS.name}
    chosen = {key: value for key, value in given.items() if value is not None and value != known[key].default}
    numbers = size_in_bytes(memory), operator.index(seed), bool(deletes), operator.index(decimals)
    return Plan(Settings(name, method, *numbers, chosen), topology, predictions=oracle)


def size_in_bytes(size: int | str) -> int:
    return parse_size(size) if isinstance(size, str) else operator.index(size)


def make_oracle(predictions: Any) -> Oracle | None:
    if predictions is None:
        return None
    if callable(predictions):
        return FunctionOracle(predictions, getattr(predictions, "version", None))
    table = make_labels(predictions, sides=True)
    return TableOracle(table.keys, table.labels)


def make_labels(labels: Any, *, sides: bool = False) -> Labels:
    """From a file, a mapping or a Series by vertex, a table, or one label for each of the vertices 0, 1, …"""
    if hasattr(labels, "items") and not hasattr(labels, "columns"):
        pairs = dict(labels.items())
        labels = {"vertex": list(pairs), "label": list(pairs.values())}
    elif isinstance(labels, list | np.ndarray) and np.ndim(labels) == 1:
        labels = {"vertex": np.arange(len(labels)), "label": labels}
    kind = LabelRows(sides)
    return collect_labels(", ".join(paths_in(labels)) or "the labels", kind, read(labels, kind))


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
    if value is None or option.parse is None:
        return None if value is None else bool(value)
    if option == PAIRS:
        return collect_pairs(", ".join(paths_in(value)) or "pairs", read(value, PairRows()))
    try:
        return option.parse(str(value))
    except ValueError as error:
        raise UserError(f"{option.name}: {error}") from error
