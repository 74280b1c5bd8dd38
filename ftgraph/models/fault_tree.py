"""The fault tree."""

from __future__ import annotations

import itertools
from collections.abc import Container, Hashable, Iterable, Mapping
from typing import Any

from ftgraph.errors import ModelError, some, suggestion, warn
from ftgraph.models.base import Model, check_keywords
from ftgraph.models.components import is_component, new_definition
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.gates import (
    CONSTRAINTS,
    GATES,
    KINDS,
    builder_keywords,
    check_gate,
    check_kind,
    check_priority,
    common_cause_keywords,
    distinct_inputs,
    input_list,
    ordered_inputs,
)
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of, view_with_attributes


def is_defined(attributes: Mapping[str, Any]) -> bool:
    """Whether a node of a tree is more than a name that some gate mentions."""
    return "gate" in attributes or "house" in attributes or is_component(attributes)


class FaultTree(Model):
    """A fault tree: edges run from each gate to its inputs.

    Parameters
    ----------
    **attr
        Graph attributes: ``name``, ``parameters``, ``mission_time``, ``repair_crews``, ``stops_when_down``.

    Examples
    --------
    >>> tree = fg.FaultTree(name="power")
    >>> tree.add_gate("dark", "and", ["mains", "battery"])
    >>> tree.add_event("mains", probability=0.01)
    >>> tree.add_event("battery", probability=0.5)
    >>> tree.top, fg.top_event_probability(tree)
    ('dark', 0.005)
    """

    kind = "fault-tree"

    def add_event(self, name: Hashable, **keywords: Any) -> None:
        """Add a basic event.

        Parameters
        ----------
        name : hashable
        **keywords
            One of ``probability``, ``reliability``, ``rate``, ``mttf`` and ``lifetime``; and any of
            ``repair_rate``, ``mttr``, ``repair_time``, ``dormancy``, ``test_interval``, ``first_test``,
            ``diagnostic_coverage``, ``test_coverage``, ``capacity``, ``priority``, ``undeveloped`` and ``label``.
            A rate or a time may have a unit, as in ``"120 FIT"``.
            An event with no data serves for cut sets, drawings and conversions, and can be given its data later.

        Examples
        --------
        >>> fg.FaultTree().add_event("pump", rate=1e-4, repair_rate=0.1, label="Pump stops")
        """
        self._check_new(name)
        self.add_node(name, **new_definition(name, keywords), serial=self._next_serial())

    def add_house_event(self, name: Hashable, state: bool, *, label: str | None = None) -> None:
        """Add an event that has certainly happened (``True``) or certainly not (``False``).

        Examples
        --------
        >>> fg.FaultTree().add_house_event("in maintenance", False)
        """
        self._check_new(name)
        check_house(name, state)
        self.add_node(name, house=bool(state), **({} if label is None else {"label": label}))

    def add_gate(self, name: Hashable, kind: str, inputs: Iterable[Hashable], **keywords: Any) -> None:
        """Add a gate. Its inputs may be defined later.

        Parameters
        ----------
        name : hashable
        kind : str
            ``and``, ``or``, ``atleast``, ``not``, ``xor``, ``nand``, ``nor``, ``iff``, ``imply``,
            ``cardinality``, ``inhibit``, ``consecutive``, ``spare``, ``load_sharing``, ``pand`` or ``por``.
        inputs : iterable
            Names of events and gates, in order.
        **keywords
            ``label``, and by kind: ``k`` failed inputs (atleast, consecutive); ``circular`` (consecutive);
            ``min`` and ``max`` (cardinality); ``k`` running units, ``switch``, ``switch_success`` and
            ``priority`` (spare); ``factors`` and ``k`` working inputs (load_sharing); ``inclusive`` (pand, por).

        Examples
        --------
        >>> fg.FaultTree().add_gate("sensors", "atleast", ["s1", "s2", "s3"], k=2)
        """
        kind = kind.lower() if isinstance(kind, str) else kind
        check_kind(name, kind, GATES)
        switch = keywords.pop("switch", None) if kind == "spare" else None
        self._add_with_inputs(name, kind, inputs, keywords, switch)

    def add_dependency(
        self,
        trigger: Hashable,
        dependents: Iterable[Hashable],
        probability: Quantity = 1,
        *,
        name: Hashable = None,
        priority: float | None = None,
    ) -> None:
        """Make some events fail when a trigger does.

        Parameters
        ----------
        trigger : hashable
            An event or a gate.
        dependents : iterable
            Basic events. They fail one at a time, in this order.
        probability : float or str
            The chance that they do; one draw serves them all.
        name : hashable, optional
            The name of the node that holds the dependency.
        priority : float, optional
            Of two dependencies that act at one instant, the lower acts first. By default the one added first does.

        Examples
        --------
        >>> fg.FaultTree().add_dependency("power", ["pump", "fan"])
        """
        inputs = [trigger, *input_list("dependency", dependents)]
        self._add_with_inputs(
            self._named(name, "dependency"),
            "dependency",
            inputs,
            {"probability": probability, "priority": priority},
        )

    def add_sequence(self, events: Iterable[Hashable], *, name: Hashable = None) -> None:
        """Let each event fail only once the one before it has.

        Examples
        --------
        >>> fg.FaultTree().add_sequence(["coating", "pipe"])
        """
        self._add_with_inputs(self._named(name, "sequence"), "sequence", events, {})

    def add_mutex(self, events: Iterable[Hashable], *, name: Hashable = None) -> None:
        """Let no event fail while another of them is failed.

        Examples
        --------
        >>> fg.FaultTree().add_mutex(["stuck open", "stuck shut"])
        """
        self._add_with_inputs(self._named(name, "mutex"), "mutex", events, {})

    def add_common_cause(
        self,
        name: Hashable,
        members: Iterable[Hashable],
        model: str,
        factors: Quantity | Iterable[Quantity] | Mapping[int, Quantity],
        split: str = "rate",
        detected_factors: Quantity | Iterable[Quantity] | Mapping[int, Quantity] | None = None,
    ) -> None:
        """Declare that a share of some identical events' failures strikes several of them at once.

        Parameters
        ----------
        name : hashable
        members : iterable
            Basic events with equal definitions, which give each member's total failure rate or probability.
        model : {"beta", "mgl", "alpha", "phi"}
        factors : float or sequence
            β; ρ2 to ρn; α1 to αn; or φ1 to φn.
        split : {"rate", "probability"}
            Whether the factors share out the rate or Q(t).
        detected_factors : float or sequence, optional
            The factors of the failures that a ``diagnostic_coverage`` detects, such as β_D. By default ``factors``.

        Examples
        --------
        >>> fg.FaultTree().add_common_cause("pumps", ["pump A", "pump B"], "beta", 0.1)
        """
        self._add_with_inputs(
            name, "common_cause", members, common_cause_keywords(model, factors, split, detected_factors)
        )

    def add_tree(self, other: FaultTree, prefix: str | None = None) -> Any:
        """Add a copy of another tree, and return the name of its top.

        Parameters
        ----------
        other : FaultTree
            A name that both trees have is one event or gate, and so is a parameter. Its mark of the top is dropped.
        prefix : str, optional
            Text to put before the name of each node, which makes the copy independent. Parameters are still shared.

        Raises
        ------
        ModelError
            If the trees disagree on a node, a parameter or a setting. This tree then stays as it was.

        Examples
        --------
        >>> train = fg.FaultTree()
        >>> train.add_gate("no flow", "or", ["pump"])
        >>> train.add_event("pump", probability=0.5)
        >>> plant = fg.FaultTree()
        >>> plant.add_gate("no cooling", "and", [plant.add_tree(train, "A/"), plant.add_tree(train, "B/")])
        >>> list(plant["no cooling"]), fg.top_event_probability(plant)
        (['A/no flow', 'B/no flow'], 0.25)
        """
        from ftgraph.models.merging import add_tree  # which imports this module

        top = add_tree(self, other, prefix)
        self.__dict__.setdefault("_added_tops", {})[top] = True
        return top

    @property
    def top(self) -> Any:
        """The top event: the node assigned to this property, or else the only root.

        A tree with several roots is valid, but this property and the measures of one top event need a choice.
        """
        tops = top_events(self)
        if len(tops) == 1:
            return tops[0]
        if tops:
            raise ModelError(
                f"The tree has several tops: {some(tops)}. This needs one top event. Choose it with "
                f"tree.top = {tops[0]!r}, or join them with a gate.",
                tops[1],
            )
        check_acyclic(self)
        raise ModelError("The tree has no top event. Add an event or a gate.")

    @top.setter
    def top(self, name: Hashable) -> None:
        if name not in self or self.nodes[name].get("gate") in CONSTRAINTS:
            raise ModelError(
                f"The top {name!r} is not a gate or an event of this tree.{suggestion(name, self)}", name
            )
        for attributes in attributes_of(self).values():
            attributes.pop("top", None)
        self.nodes[name]["top"] = True

    def _check_new(self, name: Hashable) -> None:
        if name is None or not isinstance(name, Hashable):
            raise ModelError(f"{name!r} cannot name a node. Use text or a number.")
        if (attributes := attributes_of(self).get(name)) and is_defined(attributes):
            raise ModelError(f"{name!r} is defined twice. Rename one, or edit tree.nodes[{name!r}].", name)

    def _named(self, name: Hashable, stem: str) -> Hashable:
        return generated_name(stem, self) if name is None else name

    def _warn_of_repeated_tree(self, name: Hashable, inputs: list[Hashable]) -> None:
        if repeated := [top for top in self.__dict__.get("_added_tops", ()) if inputs.count(top) > 1]:
            warn(
                f"{name!r} lists {some(repeated)} more than once. One name is one subsystem, so they all fail "
                "together. For independent ones, give each its own prefix: tree.add_tree(other, prefix='A/')."
            )

    def _add_with_inputs(
        self,
        name: Hashable,
        kind: str,
        inputs: Iterable[Hashable],
        keywords: dict[str, Any],
        switch: Any = None,
    ) -> None:
        self._check_new(name)
        check_keywords(keywords, builder_keywords(kind), f"The {kind} gate {name!r}", name)
        given = input_list(name, inputs)
        if any(isinstance(child, Model) for child in given):
            raise ModelError(
                f"An input of {name!r} is a model, but must be a name. For a fault tree, write "
                "tree.add_tree(other) in its place, which copies it in and returns the name of its top.",
                name,
            )
        listed = distinct_inputs(name, kind, given, switch)
        if len(given) > len(listed):
            self._warn_of_repeated_tree(name, given)
        attributes: dict[str, Any] = {"gate": kind} | {
            key: value for key, value in keywords.items() if value is not None
        }
        check_gate(name, attributes, len(listed))
        if KINDS[kind].ranked:
            check_priority(name, attributes.get("priority"))
            attributes["serial"] = self._next_serial(kind)
        self.add_node(name, **attributes)
        self.add_edges_from((name, child, {"order": order}) for order, child in enumerate(listed))
        if switch is not None:
            self.add_edge(name, switch, switch=True)


def generated_name(kind: str, taken: Container[Any]) -> str:
    """Return the name of a constraint that was given none, such as ``dependency 1``."""
    return next(free for number in itertools.count(1) if (free := f"{kind} {number}") not in taken)


def check_house(name: Hashable, state: Any) -> None:
    """Raise ModelError unless a house event's state is a truth value."""
    if state not in (True, False):
        raise ModelError(f"House event {name!r} has the state {state!r}. Give True or False.", name)


def gate_inputs(tree: FaultTree, name: Hashable) -> tuple[list[Any], Any]:
    """Return a gate's inputs in order, and its switch or None."""
    return ordered_inputs(name, attributes_of(tree)[name]["gate"], successors_of(tree)[name])


def top_events(tree: FaultTree) -> list[Any]:
    """Return the top event that was chosen, or else every top event."""
    chosen = [name for name, attributes in attributes_of(tree).items() if attributes.get("top")]
    return chosen or top_candidates(tree)


def with_top(tree: FaultTree, top: Hashable) -> FaultTree:
    """Return a read-only view of a tree that has no chosen top event, in which one is chosen."""
    return view_with_attributes(tree, top, attributes_of(tree)[top] | {"top": True})


def top_candidates(tree: FaultTree) -> list[Any]:
    """Return the gates that no gate uses, or the events if there are no gates."""
    nodes = attributes_of(tree)
    constraints = {name for name, attributes in nodes.items() if attributes.get("gate") in CONSTRAINTS}
    roots = [
        name
        for name, parents in predecessors_of(tree).items()
        if (not parents or (constraints and constraints.issuperset(parents))) and name not in constraints
    ]
    if any(attributes.get("gate") in GATES for attributes in nodes.values()):
        roots = [name for name in roots if "gate" in nodes[name]]
    # A trigger serves its dependency, so it is the top only if nothing else can be.
    return [name for name in roots if not _is_trigger(tree, name)] or roots


def _is_trigger(tree: FaultTree, name: Hashable) -> bool:
    return any(
        tree.nodes[parent]["gate"] == "dependency" and gate_inputs(tree, parent)[0][0] == name
        for parent in tree.pred[name]
    )


def check_acyclic(tree: FaultTree) -> list[Any]:
    """Return the nodes with every gate after its inputs, or raise a ModelError that shows a cycle."""
    waiting = {name: len(children) for name, children in successors_of(tree).items()}
    order = [name for name, count in waiting.items() if not count]
    parents = predecessors_of(tree)
    for name in order:
        for parent in parents[name]:
            waiting[parent] -= 1
            if not waiting[parent]:
                order.append(parent)
    if len(order) == len(waiting):
        return order
    trail: dict[Any, int] = {}
    name = next(name for name, count in waiting.items() if count)
    while name not in trail:
        trail[name] = len(trail)
        name = next(child for child in tree.succ[name] if waiting[child])
    cycle = [repr(node) for node in list(trail)[trail[name] :]]
    shown = " -> ".join([*cycle[:10], *["..."] * (len(cycle) > 10), cycle[0]])
    raise ModelError(f"The gates form a cycle: {shown}. Remove one of these inputs.", name)
