"""How a problem is declared, and how the engine finds the ones that are installed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, Protocol

from pipeline.errors import unknown
from pipeline.settings import Settings

if TYPE_CHECKING:  # The command line's help imports this module, and must not wait for numpy.
    from pipeline.arrays import Array, Ints
    from pipeline.events.columns import Column
    from pipeline.events.kind import EventKind
    from pipeline.graph import Sink
    from pipeline.result import Answer

ENTRY_POINT_GROUP = "cutstream.topologies"


@dataclass(frozen=True)
class Option:
    """A topology's own flag. Its value is stored in the settings, and so must be a JSON value."""

    name: str
    help: str
    parse: Callable[[str], Any] | None = None
    """Turns the flag's text into its value, or raises ValueError. A flag without it is a switch."""
    metavar: str | None = None
    default: Any = None
    required: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def value(self, settings: Settings) -> Any:
        return settings.options.get(self.name, self.default)


PREDICTIONS = Option("predictions", "Predicted sides, as rows of vertex,label with ±1 or 0/1.", str, "FILE")
"""A topology that lists this option can be given an `Oracle`. The settings then hold its fingerprint."""

PAIRS = Option("pairs", "Each row names two vertices to separate.", str, "FILE", required=True)
"""The engine reads the file. The settings hold the pairs themselves, as a sorted list of [name, name]."""


@dataclass(frozen=True)
class Method:
    """One algorithm for a topology's problem."""

    build: Callable[..., "Sink"]
    """Declares the operator graph, from the settings and, if the run has one, the keyword `oracle`.

    The first line of its docstring introduces the method.
    """
    guarantee: str
    deletes: bool = False
    """Whether it runs under `--deletes`."""
    ordered: bool = False
    """Whether it needs arrival order. It then runs on one partition, and its states do not merge."""
    theory: str = ""
    """The sizes that the paper's theorem asks for, for `explain`."""
    passes: str = ""
    """How many passes it takes, in words, if it may take more than one.

    Its graph may then end in a `Loop`, and `build` gets what that returns as the keyword `learnt`. It raises
    ValueError if those arrays, which may come from a file, are malformed.
    """
    demo_options: Mapping[str, Any] = field(default_factory=dict)
    """The options, beyond its topology's, without which it would refuse the demo stream."""


class Labeller(Protocol):
    """A solution in the form of a rule, which labels any point, whether or not it was in the stream."""

    @property
    def dimension(self) -> int: ...

    def __call__(self, points: "Array") -> "Ints":
        """A label for each row of a matrix."""


@dataclass(frozen=True)
class Topology:
    """A problem: the events that it reads, and the methods that solve it."""

    name: str
    title: str
    """What `estimate` measures, in a few words."""
    description: str
    """A sentence or two for someone who has not met the problem."""
    events: Callable[[Settings], "EventKind"]
    methods: Mapping[str, Method]
    demo: Callable[[int], Iterable[Mapping[str, "Column"]]]
    """Generates a stream from a seed, as tables of raw event fields, for the default settings."""
    options: Sequence[Option] = ()
    demo_options: Mapping[str, Any] = field(default_factory=dict)
    """The values that the demo stream takes for the required options."""
    part_of_total: bool = True
    """Whether it makes sense to show `estimate` as a percentage of `total`."""
    score: Callable[[Settings, Mapping[str, Any], "Ints", "Ints"], "Answer"] | None = None
    """From merged sketches, sorted vertex keys and their labels: that solution's value, with bounds on it."""
    labeller: Callable[[Settings, Mapping[str, Any]], Labeller] | None = None
    """From merged sketches: the rule whose value is the estimate. `assign` and `--out` apply it to rows."""


def topology_names() -> list[str]:
    return sorted(entry_points(group=ENTRY_POINT_GROUP).names)


def find_topology(name: str) -> Topology:
    """Load an installed topology. A name from a state or a topic only ever selects among these."""
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        return entry.load()
    raise unknown("topology", name, topology_names())
