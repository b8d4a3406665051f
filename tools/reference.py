"""Makes docs/reference.md from the public docstrings: `python -m tools.reference`."""

import ast
import dataclasses
import inspect
import itertools
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import cutstream
from cutstream import extend

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"

_OPENING = """# Reference

Every public name. `python -m tools.reference` makes this page from the docstrings, so edit those instead.
For a guide, see [Python](python.md) and [Extending](extending.md).

```pycon
>>> import cutstream
```"""
_EXAMPLE = re.compile(r"^ *>>> .*(\n.+)*", re.MULTILINE)
_CONSTANTS = {"HASH_RANGE": "2⁶⁰. Hashes are uniform from 0 up to this."}
_INTERNAL = {
    *("Answer.tables", "HashRouter.split_once", "Option.load", "Option.stand_in", "Sampler.start"),
    *("Settings.differences", "Settings.from_dict", "Topology.pairs_of", "Topology.whole_input"),
    *("WholeGraph.held", "WholeGraph.lazy", "WholeGraph.memory_needed"),
}
"""What the engine and its own topologies use of a public class. It may change."""


def reference() -> str:
    parts = [_OPENING]
    for module in (cutstream, extend):
        parts.append(f"## {module.__name__}")
        for name in module.__all__:
            parts += [f"### {name}", *_described(name, getattr(module, name))]
    return "\n\n".join(filter(None, parts)) + "\n"


def _described(name: str, value: Any) -> Iterator[str]:
    if name in _CONSTANTS:
        yield _CONSTANTS[name]
        return
    value = getattr(value, "py_func", value)
    if not inspect.isclass(value) or not getattr(value, "_is_protocol", False):
        yield _signature(name, value)
    yield _prose(value)
    if dataclasses.is_dataclass(value):
        yield "\n".join(_fields(name, value))
    for member_name, member in vars(value).items() if inspect.isclass(value) else ():
        function = getattr(member, "__func__", member)
        if member_name.startswith("_") or f"{name}.{member_name}" in _INTERNAL or not _prose(function):
            continue
        if isinstance(member, property | cached_property):
            yield f"**`{name}.{member_name}`**: {_prose(member)}"
        elif inspect.isfunction(function):
            yield f"**{_signature(f'{name}.{member_name}', function)}**: {_prose(function)}"


def _fields(name: str, value: type) -> Iterator[str]:
    """The fields that have docstrings, which only the source keeps."""
    (definition,) = ast.parse(inspect.getsource(value)).body
    for field, below in itertools.pairwise(definition.body):
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
            title = field.target.id
            if f"{name}.{title}" not in _INTERNAL and not title.startswith("_"):
                yield f"- `{title}`: {' '.join(below.value.value.split())}"


def _signature(name: str, value: Any) -> str:
    """Without annotations, which name internal types."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception class
        return ""
    if dataclasses.is_dataclass(value) and any(each.name.startswith("_") for each in parameters):
        return "Fields: " + ", ".join(f"`{each.name}`" for each in parameters if each.name[0] != "_") + "."
    shown = [
        each.replace(annotation=each.empty, default=each.default if _is_plain(each.default) else _Elided())
        for each in parameters
        if each.name not in ("self", "cls") and f"{name}.{each.name}" not in _INTERNAL
    ]
    waits = inspect.iscoroutinefunction(value) or inspect.isasyncgenfunction(value)
    return f"`{'async ' * waits}{name}{inspect.Signature(shown)}`"


def _is_plain(default: object) -> bool:
    return (
        default is inspect.Parameter.empty or default in (None, ()) or isinstance(default, str | int | float)
    )


class _Elided:
    def __repr__(self) -> str:
        return "…"


def _prose(value: Any) -> str:
    text = inspect.cleandoc(value.__doc__ or "")
    return _EXAMPLE.sub(lambda example: f"```pycon\n{inspect.cleandoc(example[0])}\n```", text)


if __name__ == "__main__":
    PAGE.write_text(reference())
