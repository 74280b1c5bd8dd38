"""The Markov chain."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ftgraph.errors import ConversionError, ModelError, suggestion, warn
from ftgraph.models.alternatives import stored_keywords
from ftgraph.models.base import Model, check_keywords
from ftgraph.models.expressions.parameters import PROBABILITY, RATE, check_quantity
from ftgraph.models.expressions.polynomial import add
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.keywords import RATE_OF_MEAN
from ftgraph.models.names import natural
from ftgraph.models.rewards import checked_reward, merged_reward
from ftgraph.models.units import without_unit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

FAILED = "FAILED"
TRUNCATED = "TRUNCATED"
"""The name of the state that stands for all that were left out. Its attribute ``truncated`` makes it so."""
BOUNDS_ADVICE = "get guaranteed bounds from fg.mttf_bounds and fg.unreliability_bounds"
COMPUTED_INITIAL = PROBABILITY._replace(low=-1e-12, high=1 + 1e-12)
"""The range of an initial probability that is an expression, which rounding can take just past 0 or 1."""


class MarkovChain(Model):
    """A continuous-time state graph. Each state is up or down, and each edge has a rate.

    Parameters
    ----------
    **attr
        Graph attributes: ``name``, ``parameters``, ``mission_time``.

    Examples
    --------
    >>> chain = fg.MarkovChain(parameters={"lam": 1e-3})
    >>> chain.add_state("works", initial=True)
    >>> chain.add_state("broken", up=False)
    >>> chain.add_transition("works", "broken", rate="2*lam")
    >>> fg.mttf(chain)
    500.0
    """

    kind = "markov-chain"

    def add_state(
        self, name: Hashable, up: bool = True, initial: bool | Quantity = False, **keywords: Any
    ) -> None:
        """Add a state.

        Parameters
        ----------
        name : hashable
        up : bool
            Whether the system works in this state.
        initial : bool, float or str
            Whether the chain starts here, or the probability that it does.
        **keywords
            ``reward``: what is earned in each unit of time here, a number of either sign or an expression.
            ``label``: text for drawings. ``failed``: the names of the components that have failed in this state,
            by which the chain converts to a tree or a diagram. ``truncated``: whether this absorbing state stands
            for states that were left out, so that the chain gives only bounds.

        Examples
        --------
        >>> fg.MarkovChain().add_state("new", initial=0.99, label="As delivered")
        """
        check_keywords(
            keywords, ("up", "initial", "reward", "label", "failed", "truncated"), f"State {name!r}", name
        )
        if name is None or not isinstance(name, Hashable):
            raise ModelError(f"{name!r} cannot name a state. Use text or a number.")
        if name in self and "up" in self.nodes[name]:
            raise ModelError(
                f"State {name!r} is defined twice. Rename one, or edit chain.nodes[{name!r}].", name
            )
        attributes = {"up": up, **({"initial": initial} if initial is not False else {}), **keywords}
        if attributes.get("failed") is not None:
            attributes["failed"] = failed_in(attributes)
            if attributes["failed"] is None:
                raise ModelError(
                    f"State {name!r} has failed={keywords['failed']!r}. List the components that have failed, "
                    "as in failed=['pump']. A state in which the system has failed has up=False.",
                    name,
                )
        if (reward := attributes.pop("reward", None)) is not None:
            attributes["reward"] = checked_reward(reward, name)
        check_state(name, attributes)
        self.add_node(name, **attributes)

    def add_transition(
        self, source: Hashable, target: Hashable, rate: Quantity | None = None, **keywords: Any
    ) -> None:
        """Add a transition. A second one between the same states adds its rate to the first.

        Parameters
        ----------
        source, target : hashable
            States, which may be defined later.
        rate : float or str
            An expression may use the time ``t``.
        **keywords
            ``label``: text for drawings. ``mttf`` or ``mttr``: the mean time, in place of the rate.
            ``reward``: what is earned on each passage. Merged transitions get the mean, weighted by their rates.

        Examples
        --------
        >>> chain = fg.MarkovChain()
        >>> chain.add_transition("up", "down", rate="lam")
        >>> chain.add_transition("up", "down", rate="lam")
        >>> chain.edges["up", "down"]["rate"]
        '2*lam'
        """
        reward = keywords.pop("reward", None)
        if keywords:
            owner = f"{source!r} -> {target!r}"
            check_keywords(
                keywords, ("rate", *RATE_OF_MEAN, "reward", "label"), f"The transition {owner}", source
            )
            keywords = stored_keywords({"rate": rate, **keywords}, owner, source, stored_as="rate")
            rate = keywords.pop("rate")
        check_transition(source, target, rate)
        assert rate is not None
        rate = without_unit(rate)
        if reward is not None:
            keywords["reward"] = checked_reward(reward, source, target)
        if self.has_edge(source, target) and "rate" in self.edges[source, target]:
            keywords |= merged_reward([self.edges[source, target], {"rate": rate, **keywords}])
            rate = add(self.edges[source, target]["rate"], rate)
        self.add_edge(source, target, rate=rate, **keywords)

    @classmethod
    def from_matrix(
        cls,
        rates: ArrayLike | sparray | spmatrix,
        states: Sequence[Hashable] | None = None,
        down: Any = None,
        initial: Any = None,
    ) -> MarkovChain:
        """Make a chain from a dense or sparse matrix.

        Parameters
        ----------
        rates : array_like or sparse matrix
            Row i, column j is the rate from state i to state j. Each diagonal entry is zero,
            or minus the rest of its row as in a generator.
        states : sequence, optional
            The states' names; 0, 1, 2, ... by default.
        down : iterable, optional
            The down states, or a truth value for each state. By default those that cannot be left.
        initial : optional
            A state, a dict from state to probability, or one probability for each state.
            By default the first state.

        Examples
        --------
        >>> chain = fg.MarkovChain.from_matrix([[0, 1], [3, 0]], ["up", "down"], down=["down"])
        >>> fg.availability(chain)
        0.75
        """
        matrix = _square_matrix(rates)
        names = list(range(matrix.shape[0]) if states is None else states)
        if not len(names) == len(set(names)) == matrix.shape[0]:
            raise ModelError(
                f"The matrix has {matrix.shape[0]} rows, so it needs that many different states."
            )
        chain = cls()
        chain.add_nodes_from(names, up=True)
        leaving = np.zeros(len(names))
        for row, column, rate in zip(
            matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True
        ):
            if row != column and rate != 0:
                chain.add_transition(names[row], names[column], rate)
                leaving[row] += rate
        diagonal = matrix.diagonal()
        for row in np.flatnonzero((diagonal != 0) & ~np.isclose(diagonal, -leaving, rtol=1e-6, atol=0)):
            raise ModelError(
                f"The diagonal entry of state {names[row]!r} is {diagonal[row]:g}, but must be 0 or "
                f"{-leaving[row]:g}. Give rates, not probabilities, with one row for each source state.",
                names[row],
            )
        if down is None:
            down = [name for name in names if not chain.succ[name]]
        down = [down] if down in chain or not np.iterable(down) or isinstance(down, str) else list(down)
        # False and True equal 0 and 1, so a mask would pass for the names of the first two states.
        if len(down) == len(names) and all(isinstance(each, bool | np.bool_) for each in down):
            down = [name for name, chosen in zip(names, down, strict=True) if chosen]
        for name in down:
            chain._state(name)["up"] = False
        for name, probability in _initial_distribution(chain, initial).items():
            check_state(name, {"initial": probability})
            chain._state(name)["initial"] = probability
        return chain

    def _merge_parallel_edges(self, start: Hashable, end: Hashable, edges: list[Any]) -> None:
        if all(edge.get("rate") is None for edge in edges):
            super()._merge_parallel_edges(start, end, edges)
            return
        for edge in edges:
            check_transition(start, end, edge.get("rate"))
        self.edges[start, end].update(merged_reward(edges))
        self.edges[start, end]["rate"] = functools.reduce(add, (edge["rate"] for edge in edges))

    def _state(self, name: Hashable) -> dict[str, Any]:
        if name not in self:
            raise ModelError(f"The chain has no state {name!r}.{suggestion(name, self)}", name)
        return self.nodes[name]


def _square_matrix(rates: Any) -> Any:
    from scipy import sparse

    try:
        matrix = sparse.coo_array(
            rates if sparse.issparse(rates) else np.array(rates, dtype=float), dtype=float
        )
    except (TypeError, ValueError) as error:
        raise ModelError(f"The rates must be a square matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ModelError(f"The rates have the shape {matrix.shape}, but must be a square matrix.")
    return matrix


def _initial_distribution(chain: MarkovChain, initial: Any) -> Mapping[Any, Any]:
    if initial is None:
        return {next(iter(chain)): True}
    if isinstance(initial, Mapping):
        return initial
    if initial in chain or np.ndim(initial) == 0:
        return {initial: True}
    if len(initial) != len(chain):
        raise ModelError(f"initial has {len(initial)} probabilities, but the chain has {len(chain)} states.")
    return dict(zip(chain, np.asarray(initial, dtype=float).tolist(), strict=True))


def initial_quantity(attributes: Mapping[str, Any]) -> Quantity:
    """Return the probability of starting in a state."""
    initial = attributes.get("initial") or 0.0
    return initial if isinstance(initial, str) else float(initial)


def failed_in(attributes: Mapping[str, Any]) -> frozenset[Hashable] | None:
    """Return the components that have failed in a state, or None if it does not list them. Text is one name."""
    failed = attributes.get("failed")
    if isinstance(failed, str):
        return frozenset([failed] if failed else [])
    try:
        return None if failed is None or isinstance(failed, Mapping) else frozenset(failed)
    except TypeError:
        return None


def state_title(chain: MarkovChain, state: Hashable) -> str:
    """Return a state's name for people to read, with its label or else what has failed in it.

    Examples
    --------
    >>> pair = fg.to_markov_chain(fg.parallel(fg.block("a", rate=1), fg.block("b", rate=2)))
    >>> [state_title(pair, state) for state in pair]
    ['0 (all up)', '1 (a failed)', '2 (b failed)', 'FAILED']
    """
    description = state_description(chain.nodes[state])
    return f"{state} ({description})" if description else str(state)


DESCRIBING_KEYS = ("label", "failed", "detail", "members")
"""The attributes that `state_description` reads."""


def state_description(attributes: Mapping[str, Any]) -> str:
    """Return a state's label, or else what has failed in it, or else no text."""
    components = failed_in(attributes)
    if attributes.get("label") or components is None:
        return str(attributes.get("label") or "")
    failed = ", ".join(map(str, sorted(components, key=natural)))
    notes = [f"{failed} failed" if failed else "all up", attributes.get("detail")]
    # A lumped state may stand for symmetric ones that were never generated, and so are not among its members.
    members = attributes.get("members", ())
    if len(members) > 1 or (failed and any(isinstance(member, frozenset) for member in members)):
        notes.append("or equivalent")
    return "; ".join(map(str, filter(None, notes)))


def transitions_of(chain: MarkovChain) -> list[tuple[Any, Any, Quantity]]:
    """Return the source, the target and the rate of each transition."""
    return [(source, target, edge["rate"]) for source, target, edge in chain.edges(data=True)]


def can_recover(chain: MarkovChain) -> bool:
    """Whether a transition leads from a down state to an up state."""
    up = {state for state, attributes in chain.nodes.items() if attributes.get("up", True)}
    return any(start not in up and end in up for start, end in chain.edges)


def warn_if_never_down(model: Model) -> None:
    """Warn of a chain written by hand that has no down state, when it is asked how often it fails."""
    is_by_hand = isinstance(model, MarkovChain) and "components" not in model.graph
    if is_by_hand and all(up for _, up in model.nodes(data="up", default=True)):
        warn(
            "The chain has no down state, so the system never fails. Give up=False to each state in which it is "
            "down, or list those states as down=[...] in from_matrix."
        )


def truncated_states(chain: MarkovChain) -> list[Hashable]:
    """Return the states that stand for those that were left out."""
    return [state for state, attributes in attributes_of(chain).items() if attributes.get("truncated")]


def check_not_truncated(model: object) -> None:
    """Refuse a chain from which states were left out."""
    for state in truncated_states(model) if isinstance(model, MarkovChain) else ():
        error = ConversionError(
            f"The chain is truncated: its state {state!r} stands for states that were left out, so it gives no "
            f"exact result. Convert the model without max_failures, or {BOUNDS_ADVICE}."
        )
        error.bounds_available = True
        raise error


def check_whole(chain: MarkovChain) -> None:
    """Refuse a chain that was cut short at the first failure of a system that can recover, or truncated."""
    check_not_truncated(chain)
    if chain.graph.get("first_passage_only"):
        raise ConversionError(
            "This chain ends at the first failure of a system that can recover, so it gives only reliability, "
            "MTTF and related measures. Convert the model again with states='all'."
        )


def check_state(name: Hashable, attributes: Mapping[str, Any]) -> None:
    """Raise ModelError unless a state's attributes are valid."""
    if attributes.get("up", True) not in (True, False):
        raise ModelError(f"State {name!r} has up={attributes['up']!r}. Give True or False.", name)
    initial = attributes.get("initial")
    if initial is not None and not isinstance(initial, bool | np.bool_):
        check_quantity(initial, PROBABILITY, f"The initial probability of state {name!r}", name)


def check_transition(source: Hashable, target: Hashable, rate: Any) -> None:
    """Raise ModelError unless a transition is valid."""
    if source == target:
        raise ModelError(
            f"State {source!r} has a transition to itself. Remove it: staying needs no rate.", source
        )
    if not (type(rate) is float and 0 <= rate < np.inf):
        check_quantity(rate, RATE, f"The rate of {source!r} -> {target!r}", source)
