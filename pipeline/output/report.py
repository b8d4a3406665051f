"""A result, laid out for a person."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.topology import Topology
from cutstream.pipeline.windows.spec import format_time, from_seconds

WIDTH = 100

_SERIES_ROW = "{:<20}  {:<20}  {:>11}  {:>11}  {:>11}  {:>11}  {}"
SERIES_HEADER = _SERIES_ROW.format("from", "to", "total", "estimate", "optimum ≥", "optimum ≤", "").rstrip()


def report(result: Mapping[str, Any], topology: Topology, *, scored: bool = False) -> str:
    """Lay out a result, given in the form of `Result.to_dict`. If `scored`, it is about a given solution."""
    lower, upper = _number(result["lower"]), _number(result["upper"])
    span = f"exactly {lower}" if result["lower"] == result["upper"] else f"between {lower} and {upper}"
    sureness = "for certain" if result["confidence"] == 1 else f"with {result['confidence']:.0%} confidence"
    estimate = _number(result["estimate"])
    if topology.part_of_total and result["total"]:
        estimate += f" ({result['estimate'] / result['total']:.1%} of the total)"
    rows = [
        ("estimate", estimate),
        ("true value" if scored else "optimum", f"{span}, {sureness}"),
        ("total", _number(result["total"])),
        ("method", f"{result['method']}. {result['guarantee']}"),
        ("details", ", ".join(f"{key}={_detail(value)}" for key, value in result["details"].items())),
        ("rows", "{events:,} used, {skipped:,} skipped, {rejected:,} rejected".format_map(result)),
        ("state", f"{format_size(result['state_bytes'])}, digest {result['state_digest'][:16]}"),
    ]
    title = f"The given labels, scored by {topology.name}." if scored else heading(topology)
    return "\n".join([title, "", table(row for row in rows if row[1])])


def interim_line(result: Mapping[str, Any]) -> str:
    """A result that more input may change."""
    window = f" in the window from {_time(result['window_start'])}" if "window_start" in result else ""
    estimate, lower, upper, total = (_number(result[key]) for key in ("estimate", "lower", "upper", "total"))
    return (
        f"after {result['events']:,} events{window}: "
        f"estimate {estimate} of a total of {total}; optimum between {lower} and {upper}"
    )


def series_row(result: Mapping[str, Any]) -> str:
    """A window's result, to stand under SERIES_HEADER."""
    start, end = _time(result["window_start"]), _time(result["window_end"])
    if "error" in result:
        return f"{start:<20}  {end:<20}  no result: {result['error']}"
    remarks = [
        "" if result["confidence"] == 1 else f"{result['confidence']:.0%} confidence",
        *(f"{count:,} {what}" for what, count in _unused(result).items() if count),
        "" if result["final"] else "still open",
    ]
    figures = (_number(result[key]) for key in ("total", "estimate", "lower", "upper"))
    return _SERIES_ROW.format(start, end, *figures, ", ".join(filter(None, remarks))).rstrip()


def heading(topology: Topology) -> str:
    return textwrap.fill(f"{topology.title} ({topology.name}). {topology.description}", WIDTH)


def table(rows: Iterable[tuple[str, str]]) -> str:
    """Two columns, with the second wrapped."""
    rows = list(rows)
    margin = max(len(label) for label, _ in rows) + 4
    return "\n".join(
        textwrap.fill(
            text,
            WIDTH,
            initial_indent=f"  {label}".ljust(margin),
            subsequent_indent=" " * margin,
            break_on_hyphens=False,
        )
        for label, text in rows
    )


def _unused(result: Mapping[str, Any]) -> dict[str, int]:
    return {"late": result["late"], "bad": result["rejected"] - result["late"]}


def _time(seconds: float) -> str:
    return format_time(from_seconds(seconds))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value == int(value) or abs(value) >= 1000 else f"{value:.4g}"


def _detail(value: object) -> str:
    if isinstance(value, dict):
        return "{" + _detail([f"{key}: {_detail(item)}" for key, item in value.items()])[1:-1] + "}"
    if isinstance(value, list):
        return "[" + "; ".join(map(_detail, value[:8])) + ("; …]" if len(value) > 8 else "]")
    return _number(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
