"""The event tree."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Self

from ftgraph.errors import ModelError
from ftgraph.models.base import SETTINGS, Model
from ftgraph.models.event_paths import check_functional_event, end_states_of, paths_of
from ftgraph.models.event_sequences import insert_sequence
from ftgraph.models.expressions.parameters import RATE, check_quantity
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.fault_tree import FaultTree


class EventTree(Model):
    """An event tree: the paths from an initiating event, through forks, to the accident sequences.

    Parameters
    ----------
    **attr
        Graph attributes: the ``name`` of the initiating event; its ``frequency``, by default 1; the ``fault_tree``
        that holds the logic of all the functional events; ``parameters`` and ``mission_time``, which take the place
        of the fault tree's own; and a ``label``.

    Notes
    -----
    The graph is a tree whose root is the initiating event. Each edge is a branch, with these attributes:

    ``functional_event``
        The question that the fork asks, which is the same on all its branches. A branch without one is a step that
        every path through it takes.
    ``failed``, ``state``
        Whether this is the failure branch or the success branch, and a name for the branch.
    ``event``
        The gate or event of the fault tree that has ``failed``, or has not, on this branch. A branch with ``failed``
        and no ``probability`` has the one that is named like its functional event by default.
    ``probability``
        A plain probability, which is independent of the fault tree.
    ``order``
        Its place among the branches of the fork.

    A branch with none of ``failed``, ``event`` and ``probability`` is certain. Each leaf ends a path. It may have an
    ``end_state`` (or a list of them) and a ``label``. Its name is that of its sequence, unless it has the attribute
    ``sequence``, through which several paths can end in one sequence. The graph attribute ``functional_events`` is a
    dict that `add_functional_event` fills.

    Examples
    --------
    >>> systems = fg.FaultTree()
    >>> systems.add_event("diesel", probability=0.25)
    >>> systems.add_event("battery", probability=0.5)
    >>> plant = fg.EventTree(name="loss of power", frequency=0.5, fault_tree=systems)
    >>> plant.add_sequence("S1", {"diesel": False}, end_state="safe")
    >>> plant.add_sequence("S2", {"diesel": True, "battery": False}, end_state="safe")
    >>> plant.add_sequence("S3", {"diesel": True, "battery": True}, end_state="damage")
    >>> plant.sequences
    ['S1', 'S2', 'S3']
    """

    kind = "event-tree"
    settings = (*SETTINGS, "frequency", "fault_tree", "functional_events")

    def add_functional_event(
        self, name: Hashable, *, probability: Quantity | None = None, label: str | None = None
    ) -> None:
        """Declare a functional event. Those that are declared head the columns in the order of declaration.

        Parameters
        ----------
        name : hashable
        probability : float or str, optional
            The probability that it fails, if no fault tree is behind it, as for a layer of protection.
        label : str, optional

        Examples
        --------
        >>> fire = fg.EventTree(name="fire", frequency=0.1)
        >>> fire.add_functional_event("sprinkler", probability=0.02, label="Sprinkler puts the fire out")
        """
        declared = self.graph.get("functional_events") or {}
        if name is None or not isinstance(name, Hashable):
            raise ModelError(f"{name!r} cannot name a functional event. Use text or a number.")
        if name in declared:
            raise ModelError(f"The functional event {name!r} is declared twice. Rename one.", name)
        given = {"probability": probability, "label": label}
        definition = {key: value for key, value in given.items() if value is not None}
        check_functional_event(name, definition)
        # A new dict, since networkx lets copies of a graph share the old one.
        self.graph["functional_events"] = {**declared, name: definition}

    def add_sequence(
        self,
        name: Hashable,
        path: Mapping[Any, Any],
        end_state: Hashable | list[Any] = None,
        *,
        label: str | None = None,
    ) -> None:
        """Add a sequence, with the branches that lead to it.

        Parameters
        ----------
        name : hashable
        path : dict
            Functional event → the branch that the sequence takes there. ``True`` means that it has failed and
            ``False`` that it has not: the functional event is then a gate or an event of the fault tree, or one
            declared with a probability. A pair such as ``(True, 0.1)`` or ``("late", 0.3)`` is a branch with a plain
            probability, and a number alone is such a branch with no name.
        end_state : hashable or list, optional
            The consequence of the sequence, or several.
        label : str, optional

        Raises
        ------
        ModelError
            If the path overlaps that of another sequence. The tree then stays as it was.

        Examples
        --------
        >>> leak = fg.EventTree(name="gas leak", frequency=0.01)
        >>> leak.add_sequence("S1", {"ignition": ("none", 0.9)}, end_state="dispersal")
        >>> leak.add_sequence("S2", {"ignition": ("early", 0.07)}, end_state="jet fire")
        >>> leak.add_sequence("S3", {"ignition": ("late", 0.03)}, end_state="explosion")
        """
        given = {"end_state": end_state, "label": label}
        attributes = {key: value for key, value in given.items() if value is not None}
        end_states_of(name, attributes)
        insert_sequence(self, name, path, attributes)

    @property
    def fault_tree(self) -> FaultTree | None:
        """The fault tree that holds the logic of the functional events, or None."""
        return self.graph.get("fault_tree")

    @fault_tree.setter
    def fault_tree(self, tree: FaultTree | None) -> None:
        self.graph["fault_tree"] = tree

    @property
    def frequency(self) -> Any:
        """The frequency of the initiating event: a number or an expression."""
        return 1.0 if self.graph.get("frequency") is None else self.graph["frequency"]

    @frequency.setter
    def frequency(self, value: Quantity | None) -> None:
        self.graph["frequency"] = value

    @property
    def sequences(self) -> list[Any]:
        """The names of the sequences, in the order of the tree."""
        return list(dict.fromkeys(path.sequence for path in paths_of(self))) if self else []

    def copy(self, as_view: bool = False) -> Self:
        """Return a copy that can be edited, its fault tree included, without touching this model."""
        copy = super().copy(as_view=as_view)
        if not as_view and isinstance(self.fault_tree, FaultTree):
            copy.fault_tree = self.fault_tree.copy()
        if not as_view and isinstance(declared := self.graph.get("functional_events"), Mapping):
            copy.graph["functional_events"] = {name: dict(each) for name, each in declared.items()}
        return copy

    def check_settings(self) -> None:
        """Raise ModelError if a graph attribute is not valid."""
        super().check_settings()
        check_quantity(self.frequency, RATE, "The frequency of the initiating event")
        if self.fault_tree is not None and not isinstance(self.fault_tree, FaultTree):
            hint = " Convert it with fg.to_fault_tree." * isinstance(self.fault_tree, Model)
            raise ModelError(
                f"fault_tree is a {type(self.fault_tree).__name__}, but must be a FaultTree.{hint}"
            )
        for setting in ("repair_crews", "stops_when_down"):
            if self.graph.get(setting) is not None:
                raise ModelError(f"An event tree has no {setting}. Set that on its fault tree.")
        declared = self.graph.get("functional_events") or {}
        if not isinstance(declared, Mapping):
            raise ModelError("functional_events must be a dict. Declare each with add_functional_event.")
        for name, definition in declared.items():
            check_functional_event(name, definition)
