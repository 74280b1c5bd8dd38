"""Block structures: each takes diagrams and returns a new one."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, overload

import networkx as nx

from ftgraph import memory
from ftgraph.errors import ModelError, some, warn
from ftgraph.models.base import collector_paused
from ftgraph.models.block_diagram import SINK, SOURCE, BlockDiagram, distinct_texts
from ftgraph.models.components import is_component, same_value
from ftgraph.models.expressions.parameters import is_count
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.fault_tree import FaultTree
from ftgraph.models.gates import check_count, check_gate
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.keywords import VALUE_KEYS
from ftgraph.models.markov_chain import MarkovChain
from ftgraph.models.wiring import Wiring

_BYTES_PER_DIAGRAM, _BYTES_PER_NODE, _BYTES_PER_EDGE = 440, 600, 150
"""A little less than networkx takes, so that nothing that fits is refused."""
_TO_DIAGRAM: dict[type | tuple[type, ...], str] = {
    (list, tuple): "Unpack it with *.",
    FaultTree: "Convert it with fg.to_block_diagram.",
    MarkovChain: "Make it one block with fg.block(name, lifetime=chain).",
    object: "Make one with fg.block.",
}


def _check_diagrams(structure: str, diagrams: Sequence[object]) -> None:
    if not diagrams:
        raise ModelError(f"{structure} needs at least one diagram.")
    for diagram in diagrams:
        if not isinstance(diagram, BlockDiagram):
            hint = next(text for kind, text in _TO_DIAGRAM.items() if isinstance(diagram, kind))
            raise ModelError(f"{structure} takes block diagrams, not {type(diagram).__name__}. {hint}")
    if len(diagrams) > 1:
        _warn_of_repeats(structure, diagrams)


def _warn_of_repeats(structure: str, diagrams: Sequence[Any]) -> None:
    """Warn of a part that is given twice. Different parts may well share a component."""
    seen: dict[frozenset[Hashable], BlockDiagram] = {}
    for diagram in diagrams:
        nodes = attributes_of(diagram)
        first = seen.get(node_set := frozenset(nodes))
        seen[node_set] = diagram
        if first is None or first.adj != diagram.adj:
            continue
        names = [name for name, attributes in nodes.items() if is_component(attributes)]
        pairs = ((each, first.nodes[name]) for name, each in nodes.items())
        if names and all(
            same_value(a.get(key), b.get(key)) for a, b in pairs for key in (*VALUE_KEYS, "k", "gate")
        ):
            warn(
                f"{structure} is given the same part ({some(names)}) more than once. One name is one component, "
                "so they all fail together. For independent units, write *fg.copies(part, n)."
            )
            return


@collector_paused()
def _gathered(
    structure: str,
    diagrams: Sequence[BlockDiagram],
    junction: Mapping[str, Any],
    switch: BlockDiagram | None = None,
) -> BlockDiagram:
    _check_diagrams(structure, diagrams if switch is None else [*diagrams, switch])
    if "gate" in junction:
        check_gate(structure, junction, len(diagrams))
    else:
        check_count(structure, "k", junction["k"], 1, len(diagrams))
    wiring = Wiring()
    branches = [wiring.embed(diagram, [SOURCE]) for diagram in diagrams]
    switching = None if switch is None else wiring.embed(switch, [SOURCE])
    return wiring.finish(wiring.gather(SOURCE, branches, junction, switching))


def block(name: Hashable, **keywords: Any) -> BlockDiagram:
    """Return a diagram of one block.

    Parameters
    ----------
    name : hashable
        One name is one component, however often it appears in a structure.
    **keywords
        As for `FaultTree.add_event`. ``probability`` is that of failure.

    Examples
    --------
    >>> fg.reliability(fg.block("valve", probability=0.25))
    0.75
    """
    diagram = BlockDiagram()
    diagram.add_block(name, **keywords)
    diagram.add_edges_from([(SOURCE, name), (name, SINK)])
    return diagram


@collector_paused()
def series(*diagrams: BlockDiagram) -> BlockDiagram:
    """Return the diagram that works while all of the given ones do.

    Examples
    --------
    >>> fg.reliability(fg.series(fg.block("a", probability=0.5), fg.block("b", probability=0.5)))
    0.25
    """
    _check_diagrams("series", diagrams)
    wiring = Wiring()
    frontier: list[Hashable] = [SOURCE]
    for diagram in diagrams:
        frontier = wiring.embed(diagram, frontier)
    return wiring.finish(frontier)


@collector_paused()
def parallel(*diagrams: BlockDiagram) -> BlockDiagram:
    """Return the diagram that works while any of the given ones does.

    Examples
    --------
    >>> fg.reliability(fg.parallel(fg.block("a", probability=0.5), fg.block("b", probability=0.5)))
    0.75
    """
    _check_diagrams("parallel", diagrams)
    wiring = Wiring()
    return wiring.finish([end for diagram in diagrams for end in wiring.embed(diagram, [SOURCE])])


def k_out_of_n(k: int, *diagrams: BlockDiagram) -> BlockDiagram:
    """Return the diagram that works while at least ``k`` of the given ones *work*.

    Examples
    --------
    >>> round(fg.reliability(fg.k_out_of_n(3, *fg.copies(fg.block("engine", probability=0.1), 4))), 4)
    0.9477
    """
    return _gathered("k_out_of_n", diagrams, {"k": k})


def majority(*diagrams: BlockDiagram, voter: BlockDiagram | None = None) -> BlockDiagram:
    """Return N-modular redundancy: more than half of the diagrams must work, and so must the voter.

    Examples
    --------
    >>> units = fg.copies(fg.block("cpu", probability=0.1), 3)
    >>> round(fg.reliability(fg.majority(*units, voter=fg.block("voter", probability=0.01))), 5)
    0.96228
    """
    vote = _gathered("majority", diagrams, {"k": len(diagrams) // 2 + 1})
    return vote if voter is None else series(vote, voter)


def consecutive(k: int, *diagrams: BlockDiagram, circular: bool = False) -> BlockDiagram:
    """Return the diagram that fails when ``k`` neighbours *fail*, in a line or a ring.

    Examples
    --------
    >>> round(fg.reliability(fg.consecutive(2, *fg.copies(fg.block("relay", probability=0.05), 4))), 5)
    0.99275
    """
    return _gathered("consecutive", diagrams, {"gate": "consecutive", "k": k, "circular": circular})


def standby(
    primary: BlockDiagram,
    *spares: BlockDiagram,
    k: int = 1,
    switch: BlockDiagram | None = None,
    switch_success: Quantity = 1.0,
) -> BlockDiagram:
    """Return running units with spares that take over in turn.

    Parameters
    ----------
    primary, *spares : BlockDiagram
        While a spare waits, each of its components fails at its ``dormancy`` times its rate.
    k : int
        How many units run, and must work. The first ``k`` start, and any that is free replaces one that fails.
    switch : BlockDiagram, optional
        It must be working at the moment of a switch-over.
    switch_success : float or str
        The probability that one switch-over works.

    Examples
    --------
    >>> round(fg.mttf(fg.standby(*fg.copies(fg.block("pump", rate=1e-3), 2), switch_success=0.9)), 6)
    1900.0
    """
    junction = {"gate": "spare"} | ({} if switch_success == 1 else {"switch_success": switch_success})
    return _gathered(
        "standby", [primary, *spares], junction | ({} if k == 1 and is_count(k) else {"k": k}), switch
    )


def load_sharing(*diagrams: BlockDiagram, factors: Mapping[int, Quantity], k: int = 1) -> BlockDiagram:
    """Return units whose failure rates depend on how many of them carry the load.

    Parameters
    ----------
    *diagrams : BlockDiagram
    factors : dict
        The number working → the factor on each rate. A number left out has the factor 1.
    k : int
        How many must work.

    Examples
    --------
    >>> round(fg.mttf(fg.load_sharing(*fg.copies(fg.block("rope", rate=1e-3), 2), factors={2: 0.25})), 6)
    3000.0
    """
    return _gathered("load_sharing", diagrams, {"gate": "load_sharing", "k": k, "factors": factors})


@overload
def copies(d: BlockDiagram, n: int) -> list[BlockDiagram]: ...
@overload
def copies(d: FaultTree, n: int) -> list[FaultTree]: ...
@collector_paused()
def copies(d: BlockDiagram | FaultTree, n: int) -> list[Any]:
    """Return ``n`` independent copies of a diagram or a tree. In them ``pump`` becomes ``pump[1]`` to ``pump[n]``.

    Examples
    --------
    >>> "pump[2]" in fg.copies(fg.block("pump", rate=1e-3), 3)[1]
    True
    """
    if not isinstance(d, BlockDiagram | FaultTree):
        raise ModelError(
            f"copies takes a block diagram or a fault tree, not {type(d).__name__}. Make one with fg.block."
        )
    if not is_count(n) or n < 0:
        raise ModelError(f"copies was asked for {n!r} copies. Give a whole number.")
    memory.require(
        int(n) * (_BYTES_PER_DIAGRAM + _BYTES_PER_NODE * len(d) + _BYTES_PER_EDGE * d.number_of_edges()),
        f"{int(n):,} copies",
        "For identical blocks in series, use one block with the sum of their rates. Otherwise make a model of "
        "one group, and use it as the lifetime of a block.",
    )
    stems = distinct_texts(
        each
        for node, attributes in attributes_of(d).items()
        for each in (attributes.get("component", node), node)
    )
    return [_copy(d, stems, number) for number in range(1, int(n) + 1)]


def _copy(model: BlockDiagram | FaultTree, stems: Mapping[Hashable, str], number: int) -> Any:
    def renamed(name: Hashable) -> str:
        return f"{stems[name]}[{number}]"

    if isinstance(model, FaultTree):
        return nx.relabel_nodes(model, renamed)
    wiring = Wiring()
    return wiring.finish(wiring.embed(model, [SOURCE], renamed))
