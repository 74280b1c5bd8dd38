"""The reliability block diagram."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from ftgraph.errors import ModelError, suggestion
from ftgraph.models.alternatives import rival, stored_keywords
from ftgraph.models.base import Model, check_spelling
from ftgraph.models.components import (
    check_agreement,
    definition_of,
    has_data,
    is_component,
    new_definition,
)
from ftgraph.models.expressions.parameters import is_count
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.gates import check_gate, common_cause_keywords, distinct_inputs, ordered_inputs
from ftgraph.models.graph_access import attributes_of, predecessors_of
from ftgraph.models.keywords import ALTERNATIVES, ATTRIBUTES, KEYWORDS, TEXT_KEYS
from ftgraph.models.unread import UnreadAttributes, is_quantity, on_component

SOURCE = "<source>"
SINK = "<sink>"


def is_block(attributes: Mapping[str, Any]) -> bool:
    """Whether a node of a diagram stands for a component."""
    return is_component(attributes) or "component" in attributes


def is_group(attributes: Mapping[str, Any]) -> bool:
    """Whether a node is a common-cause group. In a diagram, an edge runs to it from a block of each member."""
    return attributes.get("gate") == "common_cause"


class BlockDiagram(Model):
    """A network that works while working blocks connect ``SOURCE`` to ``SINK`` along its edges.

    Parameters
    ----------
    **attr
        Graph attributes: ``name``, ``parameters``, ``mission_time``, ``repair_crews``, ``stops_when_down``.

    Examples
    --------
    >>> net = fg.BlockDiagram()
    >>> net.add_block("a", probability=0.25)
    >>> net.add_edges_from([(fg.SOURCE, "a"), ("a", fg.SINK)])
    >>> fg.reliability(net)
    0.75
    """

    kind = "block-diagram"

    def add_block(self, name: Hashable, *, component: Hashable = None, **keywords: Any) -> None:
        """Add a block. Connect it with networkx's ``add_edge``.

        Parameters
        ----------
        name : hashable
        component : hashable, optional
            The component that this block shows, if it appears in the diagram more than once.
            One of its blocks must define it.
        **keywords
            As for `FaultTree.add_event`. ``probability`` is that of failure.

        Examples
        --------
        >>> net = fg.BlockDiagram()
        >>> net.add_block("supply", rate=1e-4)
        >>> net.add_block("supply again", component="supply")
        """
        self._check_new(name)
        attributes = new_definition(name, keywords)
        if component is not None and component != name:
            attributes.pop("declared", None)  # so that a misspelt component is an error
        self._mark_terminals()
        self.add_node(name, **attributes, serial=self._next_serial())
        if component is not None:
            self.nodes[name]["component"] = component
            if component in self and is_component(self.nodes[component]):
                self.nodes[component].setdefault("component", component)

    def add_junction(self, name: Hashable, k: int = 1) -> None:
        """Add a node that never fails, and passes on the signal if at least ``k`` of its predecessors do.

        Examples
        --------
        >>> fg.BlockDiagram().add_junction("vote", k=2)
        """
        self._check_new(name)
        if not is_count(k) or k < 1:
            raise ModelError(
                f"Junction {name!r} has k={k!r}, but k must be a whole number of at least 1.", name
            )
        self._mark_terminals()
        self.add_node(name, k=k)

    def add_common_cause(
        self,
        name: Hashable,
        members: Iterable[Hashable],
        model: str,
        factors: Quantity | Iterable[Quantity] | Mapping[int, Quantity],
        split: str = "rate",
        detected_factors: Quantity | Iterable[Quantity] | Mapping[int, Quantity] | None = None,
    ) -> None:
        """Declare that a share of some identical components' failures strikes several of them at once.

        The parameters are those of `FaultTree.add_common_cause`. A component that has several blocks is listed once.

        Examples
        --------
        >>> pair = fg.parallel(*fg.copies(fg.block("pump", probability=0.1), 2))
        >>> pair.add_common_cause("pumps", ["pump[1]", "pump[2]"], "beta", 0.1)
        >>> round(fg.unreliability(pair), 6)
        0.018019
        """
        self._check_new(name)
        listed = distinct_inputs(name, "common_cause", members)
        attributes = {
            "gate": "common_cause",
            **common_cause_keywords(model, factors, split, detected_factors),
        }
        check_gate(name, attributes, len(listed))
        if name in self or name in listed:
            raise ModelError(f"The diagram has a node {name!r} already. Give the group another name.", name)
        if not all(member in self for member in listed):
            # After relabel_nodes, no block need have the name of a repeated component.
            shown_by = {each.get("component"): block for block, each in attributes_of(self).items()}
            listed = [member if member in self else shown_by.get(member, member) for member in listed]
        self._mark_terminals()
        self.add_node(name, **attributes)
        self.add_edges_from((member, name, {"order": order}) for order, member in enumerate(listed))

    @classmethod
    def from_network(cls, graph: nx.Graph[Any], source: Hashable, sink: Hashable) -> BlockDiagram:
        """Make a diagram of any networkx graph with two terminals.

        Parameters
        ----------
        graph : networkx graph
            Its edges pass both ways unless it is directed; parallel edges are separate links.
            A node or an edge can fail if it has the attributes of a component, such as ``rate``.
            A link is named by its ``name`` attribute, or else after its ends. A node or an edge that has only
            a ``capacity`` becomes a junction, which limits the flow and never fails.
        source, sink : hashable
            The terminals. They can fail too.

        Examples
        --------
        >>> import networkx as nx
        >>> ring = nx.cycle_graph(4)
        >>> nx.set_edge_attributes(ring, 0.1, "probability")
        >>> round(fg.reliability(fg.BlockDiagram.from_network(ring, 0, 2)), 4)
        0.9639
        """
        for end in (source, sink):
            if end not in graph:
                raise ModelError(f"The terminal {end!r} is not in the graph.{suggestion(end, graph)}", end)
        diagram = cls(**graph.graph)
        unread = UnreadAttributes()
        for name, attributes in graph.nodes.items():
            if not diagram._add_if_fallible(name, attributes, unread):
                diagram.add_junction(name)
            diagram._copy_capacity(name, attributes)
        for start, end, attributes in graph.edges(data=True):
            link = attributes.get("name")
            if link is None:
                link = free_name(f"{start}-{end}", diagram)
            is_node = diagram._add_if_fallible(link, attributes, unread)
            if not is_node and (is_node := attributes.get("capacity") is not None):
                diagram.add_junction(link := free_name(link, diagram))
            diagram._copy_capacity(link, attributes)
            path = [start, link, end] if is_node else [start, end]
            nx.add_path(diagram, path)
            if not graph.is_directed():
                nx.add_path(diagram, reversed(path))
        diagram.add_edges_from([(SOURCE, source), (sink, SINK)])
        unread.warn()
        return diagram

    def _copy_capacity(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        if attributes.get("capacity") is not None:
            self.nodes[name]["capacity"] = attributes["capacity"]

    def _add_if_fallible(
        self, name: Hashable, attributes: Mapping[str, Any], unread: UnreadAttributes
    ) -> bool:
        check_spelling(attributes, frozenset(ATTRIBUTES), repr(name), name)
        keywords = {key: attributes[key] for key in KEYWORDS if attributes.get(key) is not None}
        keywords.pop("capacity", None)  # it makes no block, and is checked with the model
        for key in sorted(ALTERNATIVES, key=lambda key: key == "mttr"):
            # Only what can be repaired takes an mttr, so that comes last.
            value = attributes.get(key)
            fits = key != "mttr" or (
                rival("rate", keywords) in ("rate", "lifetime") and not self._is_note(value)
            )
            if fits and is_quantity(key, value) and not rival(key, keywords):
                # Version 0.1.0 ignored these attributes, so one that cannot be used is only warned of.
                with contextlib.suppress(ModelError):
                    keywords = stored_keywords(keywords | {key: value}, repr(name), name)
        unread.check(repr(name), {**attributes, **keywords}, on_component)
        if keywords.get("undeveloped") not in (True, False):
            keywords.pop("undeveloped", None)
        if keywords.keys() <= {"label", "priority"} and not is_component(attributes):
            return False
        self.add_block(name, **keywords)
        return True

    def _is_note(self, value: object) -> bool:
        """Whether a value is one word, such as "TBD", that names none of the parameters."""
        return (
            isinstance(value, str) and value.isalpha() and value not in (self.graph.get("parameters") or {})
        )

    def _check_new(self, name: Hashable) -> None:
        if name is None or not isinstance(name, Hashable) or name in (SOURCE, SINK):
            raise ModelError(f"{name!r} cannot name a block. Use other text or a number.")
        attributes = attributes_of(self).get(name)
        if attributes and (is_block(attributes) or "k" in attributes or is_group(attributes)):
            raise ModelError(
                f"{name!r} is defined twice. To show one component in two places, give the second block "
                f"another name and component={name!r}.",
                name,
            )

    def _mark_terminals(self) -> None:
        # The mark lets a terminal be found after relabel_nodes.
        nodes = attributes_of(self)
        fresh = not nodes
        for name, end in ((SOURCE, "source"), (SINK, "sink")):
            if fresh or (name in nodes and "terminal" not in nodes[name]):
                self.add_node(name, terminal=end)


def free_name(stem: Hashable, taken: Collection[Hashable]) -> Hashable:
    """Return ``stem``, or if that is taken ``stem #2``, ``stem #3`` and so on."""
    name, number = stem, 1
    while name in taken:
        # Jumping ahead keeps a name that is repeated thousands of times from taking quadratic time.
        number += 1 if number < 20 else len(taken)
        name = f"{stem} #{number}"
    return name


def distinct_texts(names: Iterable[Hashable]) -> dict[Hashable, str]:
    """Return each name as text. Names that only print alike, such as 1 and "1", stay apart."""
    texts: dict[Hashable, str] = {}
    taken: set[Hashable] = set()
    for name in dict.fromkeys(names):
        texts[name] = str(free_name(str(name), taken))
        taken.add(texts[name])
    return texts


def terminals(diagram: BlockDiagram) -> tuple[Any, Any]:
    """Return the source and the sink, under whatever names they now have."""
    nodes = attributes_of(diagram)
    ends = []
    for default, end in ((SOURCE, "source"), (SINK, "sink")):
        if default in nodes and nodes[default].get("terminal", end) == end:
            ends.append(default)
            continue
        marked = [name for name, attributes in nodes.items() if attributes.get("terminal") == end]
        if len(marked) != 1:
            raise ModelError(
                f"The diagram needs one {end}, but has {len(marked)}. Connect it with an edge "
                f"{'from fg.SOURCE' if end == 'source' else 'to fg.SINK'}."
            )
        ends.append(marked[0])
    return ends[0], ends[1]


def common_cause_groups(diagram: BlockDiagram) -> dict[Any, list[Any]]:
    """Return the components in each common-cause group."""
    nodes, predecessors = attributes_of(diagram), predecessors_of(diagram)
    return {
        name: [
            nodes[block].get("component", block)
            for block in ordered_inputs(name, "common_cause", predecessors[name])[0]
        ]
        for name, attributes in nodes.items()
        if "gate" in attributes and is_group(attributes)
    }


def without_groups(diagram: BlockDiagram) -> BlockDiagram:
    """Return the wiring alone: the diagram itself, or a copy if it has common-cause groups to leave out."""
    if groups := common_cause_groups(diagram):
        diagram = diagram.copy()
        diagram.remove_nodes_from(groups)
    return diagram


def component_definitions(diagram: BlockDiagram) -> dict[Any, Mapping[str, Any]]:
    """Return each component's attributes, once its blocks are seen to agree."""
    definitions: dict[Any, Mapping[str, Any]] = {}
    shown_by: dict[Any, list[Any]] = {}
    nodes = attributes_of(diagram)
    for name, attributes in nodes.items():
        if "component" in attributes:
            shown_by.setdefault(attributes["component"], []).append(name)
        elif is_component(attributes):
            definitions[name] = attributes
    for component, blocks in shown_by.items():
        # The block that has the component's name defines it, and otherwise the one that was added first.
        blocks.sort(key=lambda name: (name != component, nodes[name].get("serial", math.inf)))
        defining = [nodes[name] for name in blocks if is_component(nodes[name])]
        if component in definitions and len(defining) > 1:
            # What relabel_nodes leaves when it gives a block the old name of a repeated component.
            raise ModelError(
                f"Block {component!r} has the name of the component shown by {blocks[0]!r} and {blocks[1]!r}. "
                f"Rename it, or give it component={component!r} if they are one.",
                component,
            )
        if component not in definitions and not defining:
            raise ModelError(
                f"Block {blocks[0]!r} shows the component {component!r}, which no block defines. "
                f"Give it a probability, a rate or a lifetime.{suggestion(component, definitions)}",
                blocks[0],
            )
        named = [definitions[component]] if component in definitions else []
        first = definitions[component] = max([*named, *defining], key=has_data)
        for block in (*named, *(nodes[name] for name in blocks)):
            if definition_of(block).keys() - {"serial", "declared", *TEXT_KEYS}:
                check_agreement(component, first, block)
    return definitions
