"""What the model classes share."""

from __future__ import annotations

import contextlib
import difflib
import functools
import gc
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import networkx as nx

from ftgraph.errors import ModelError, suggestion, warn
from ftgraph.models.capacities import capacity_problem
from ftgraph.models.expressions.parameters import DURATION, Parameters, check_quantity, is_count
from ftgraph.models.expressions.syntax import names_in
from ftgraph.models.graph_access import attributes_of, is_view
from ftgraph.models.keywords import RANGES, Dimension, keywords_of
from ftgraph.models.lifetimes import Lifetime
from ftgraph.models.replacement import Replaced
from ftgraph.models.rewards import reward_of
from ftgraph.models.synonyms import Meaning, keyword_hint, meaning_of
from ftgraph.models.units import without_unit

SETTINGS = ("name", "parameters", "mission_time", "repair_crews", "stops_when_down")
_HARMLESS = frozenset(["label", "name", "undeveloped", "capacity"])
"""The attributes that change no probability of failure, so that a word like one of them may be the user's own."""


def check_keywords(
    given: Mapping[str, Any], known: Collection[str], owner: str, node: Hashable = None
) -> None:
    """Refuse any keyword that a builder does not know."""
    for keyword, value in given.items():
        if keyword not in known:
            hint = keyword_hint(keyword, value, known) or f" The keywords are {', '.join(known)}."
            raise ModelError(f"{owner} has the unknown keyword {keyword!r}.{hint}", node)


def setting_hint(word: str, value: Any = ...) -> str:
    """Return a sentence that says where a setting belongs, or nothing if the word stands for none."""
    meaning = Meaning(word) if word in SETTINGS else meaning_of(word)
    if meaning is None or meaning.key not in SETTINGS:
        return ""
    assignment = "" if value is ... else f" = {meaning.value(value)!r}"
    return f"A setting is a graph attribute: write model.graph[{meaning.key!r}]{assignment}."


@functools.lru_cache(maxsize=1024)
def _intended(attribute: str, known: frozenset[str]) -> str | None:
    close = difflib.get_close_matches(attribute.lower(), known - _HARMLESS, n=1, cutoff=0.85)
    return close[0] if close else None


def check_spelling(
    attributes: Mapping[Any, Any], known: frozenset[str], owner: str, node: Hashable = None
) -> None:
    """Let users keep their own attributes on a graph, but not one that looks like a misspelling of ours."""
    for attribute in attributes:
        if attribute not in known and (intended := _intended(str(attribute), known)):
            hint = (
                keyword_hint(str(attribute), attributes[attribute], known) or f" Did you mean {intended!r}?"
            )
            raise ModelError(f"{owner} has the attribute {attribute!r}, which would be ignored.{hint}", node)


def check_flag(name: Hashable, flag: str, attributes: Mapping[str, Any]) -> None:
    """Raise ModelError if an attribute is there and is no truth value."""
    if attributes.get(flag, False) not in (True, False):
        raise ModelError(f"The {flag} of {name!r} is {attributes[flag]!r}, but must be True or False.", name)


if TYPE_CHECKING:
    _DiGraph = nx.DiGraph[Any]
else:
    _DiGraph = nx.DiGraph  # which older versions of networkx cannot subscript


class _GraphAttributes(dict[str, Any]):
    """networkx fills each new graph with ``graph.update``, which would share the original's parameters."""

    def update(self, *others: Any, **attributes: Any) -> None:
        given = dict(*others, **attributes)
        if isinstance(given.get("parameters"), Mapping):
            given["parameters"] = dict(given["parameters"])
        super().update(given)

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


class Model(_DiGraph):
    """A networkx DiGraph whose node, edge and graph attributes are a reliability model."""

    kind: ClassVar[str]
    settings: ClassVar[tuple[str, ...]] = SETTINGS
    """The graph attributes that this kind of model reads."""

    graph_attr_dict_factory = _GraphAttributes

    def __init__(self, incoming_graph_data: Any = None, **attr: Any) -> None:
        data = incoming_graph_data
        if isinstance(data, str) and data:
            raise ModelError(
                f"To name the model, write {type(self).__name__}(name={data!r}). To open a file, use fg.read."
            )
        if data is not None and not isinstance(data, nx.Graph | dict):
            data = nx.MultiDiGraph(data)  # a list or a table of edges may repeat one
        super().__init__(data, **attr)
        if isinstance(data, nx.MultiGraph):
            for start, end in self.edges:
                if len(edges := data[start][end]) > 1:
                    self._merge_parallel_edges(start, end, list(edges.values()))
        if attr:
            self.check_settings()
            if "mission_time" in attr:
                self.graph["mission_time"] = without_unit(attr["mission_time"])

    if not TYPE_CHECKING:  # or a type checker would allow any attribute

        def __setattr__(self, name: str, value: Any) -> None:
            if (
                not name.startswith("_")
                and not hasattr(type(self), name)
                and (hint := setting_hint(name, value))
            ):
                warn(f"model.{name} is not read, so setting it changes no result. {hint}")
            super().__setattr__(name, value)

    def _merge_parallel_edges(self, start: Hashable, end: Hashable, edges: list[Any]) -> None:
        """Make the one edge that the model can hold stand for several, or warn that it does not."""
        warn(
            f"There are {len(edges)} edges {start!r} -> {end!r}, and a {type(self).__name__} counts them as one. "
            "If each should count, lead it through a node of its own."
        )

    def copy(self, as_view: bool = False) -> Self:
        """Return a copy whose attributes and parameters can be edited without touching this model."""
        return super().copy(as_view=as_view)

    def __getstate__(self) -> dict[str, Any]:
        # A view, such as a subgraph, holds local functions that pickle refuses.
        return (self.copy() if is_view(self) else self).__dict__

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        """Return a copy in which some parameters have new values.

        Parameters
        ----------
        values : dict
            Name → number, number with a unit, expression, frozen scipy.stats distribution, or None for no value.

        Examples
        --------
        >>> pump = fg.block("pump", rate="2*lam")
        >>> round(fg.mttf(pump.with_parameters({"lam": 1e-3})), 6)
        500.0
        """
        check_parameter_names(self, values)
        changed = self.copy()
        changed.graph["parameters"] = {**(self.graph.get("parameters") or {}), **values}
        changed.check_settings()
        return changed

    def check_settings(self) -> None:
        """Raise ModelError if a graph attribute is not valid."""
        check_spelling(self.graph, frozenset(self.settings), "The model")
        Parameters(self.graph.get("parameters")).check()
        if self.graph.get("mission_time") is not None:
            check_quantity(self.graph["mission_time"], DURATION, "mission_time")
        crews = self.graph.get("repair_crews")
        if crews is not None and (not is_count(crews) or crews < 0):
            raise ModelError(f"repair_crews is {crews!r}, but must be a whole number, zero or more.")
        if self.graph.get("stops_when_down") not in (None, True, False):
            raise ModelError(
                f"stops_when_down is {self.graph['stops_when_down']!r}, but must be True or False."
            )

    def _next_serial(self, gate: str | None = None) -> int:
        """Return the serial of a new component, or of a new gate of some kind."""
        # Copies lose instance attributes, so the count is found again when it is missing.
        counts: dict[str | None, int] = self.__dict__.setdefault("_serials", {})
        if gate not in counts:
            serials = (
                node.get("serial") for node in attributes_of(self).values() if node.get("gate") == gate
            )
            counts[gate] = max((serial or 0 for serial in serials if is_count(serial)), default=0)
        counts[gate] += 1
        return counts[gate]


def unsupported_kind(model: object, operation: str) -> ModelError:
    """Return the error for the last case of a ``match`` on the kind of model."""
    if getattr(model, "kind", None) == "event-tree":
        return ModelError(
            f"{operation} does not take an EventTree. Use fg.sequence_frequencies or fg.end_state_frequencies, or "
            "get the fault tree of one sequence or end state with fg.to_fault_tree(tree, outcome=name)."
        )
    return ModelError(f"{operation} does not take a {type(model).__name__}.")


def settings_of(model: Model) -> dict[str, Any]:
    """Return the graph attributes that a conversion carries over."""
    return {key: model.graph[key] for key in SETTINGS if key in model.graph}


# The attributes that can mention a parameter: those of components, then of gates, states and the model.
_QUANTITY_KEYS = frozenset(
    [
        *RANGES,
        *keywords_of(Dimension.DISTRIBUTION),
        "factors",
        "detected_factors",
        "switch_success",
        "initial",
        "mission_time",
    ]
)


def _names_used(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from names_in(value)
    elif isinstance(value, Model):
        yield from parameter_names(value)
    elif isinstance(value, Lifetime):
        yield from _names_used([quantity for _, quantity in value.quantities()])
        yield from _names_used(value.lifetime if isinstance(value, Replaced) else None)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _names_used(item)


def parameter_names(model: Model) -> set[str]:
    """Return every parameter that a model declares or mentions."""
    declared = model.graph.get("parameters") or {}
    names = {*declared, *_names_used(declared)}
    if model.kind == "event-tree":
        declarations = (model.graph.get("functional_events") or {}).values()
        probabilities = [each.get("probability") for each in declarations]
        names.update(
            _names_used([model.graph.get("frequency"), model.graph.get("fault_tree"), probabilities])
        )
    for attributes in (model.graph, *model.nodes.values(), *model.edges.values()):
        for key in _QUANTITY_KEYS.intersection(attributes):
            if key != "capacity" or not (model.kind == "markov-chain" or capacity_problem(attributes)):
                names.update(_names_used(attributes[key]))
        if "reward" in attributes and model.kind == "markov-chain":
            names.update(_names_used(reward_of(attributes)))
    return names - {"t"}


def check_parameter_names(model: Model, names: Iterable[str]) -> None:
    """Refuse a name that the model neither declares nor uses: setting it would change nothing."""
    undeclared = [name for name in names if name not in (model.graph.get("parameters") or {})]
    known = parameter_names(model) if undeclared else set()
    for name in undeclared:
        if name not in known:
            hint = suggestion(name, known) or " Use it in an expression first, as in rate='lam'."
            raise ModelError(f"The model has no parameter {name!r}.{hint}")


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Hold off the cycle collector, which would scan a growing graph again and again to find no garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
