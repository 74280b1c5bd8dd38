"""A closer pessimistic chain for coherent static logic whose components share repair crews.

Counting every state that was left out as failed is far too harsh where most are repaired without harm. Suppose that
from such a state the system fails before all is repaired with a probability of at most g. A chain that instead fails
at once with probability g, and otherwise starts anew at once, fails no later than the system.

For any window τ, g ≤ P(repairs last longer than τ) + Φ(s, τ), where Φ is the probability that the components down in
s, with all that fail within τ, make a cut set. Φ comes from the BDD, since it ignores repair.

- For θ below every repair rate, let W(s) be the product of μ/(μ − θ) over the components that are down. A crew at work
  lowers W at the mean rate θ·W, and failures raise it at no more than Σλ·θ/(μ − θ)·W. With κ·W the net fall,
  repairs last longer than τ with a probability of at most W·exp(−κτ).
- The states that were left out are not known, only the state s from which they are entered. A repair cannot raise Φ.
  For failures, Σλ_i·Φ(s + i, τ) ≤ Φ(s, τ + δ)·exp(Λδ)/δ with Λ = Σλ, since component i alone fails within δ with a
  probability of at least λ_i·δ·exp(−Λδ).
"""

from __future__ import annotations

import math

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.explore import Exploration
from ftgraph.errors import TooLargeError
from ftgraph.solvers.remaining_life import component_rates
from ftgraph.solvers.structure_function import StructureFunction
from ftgraph.statespace.generation import StateSpaceBuilder

_WINDOWS = (7.0, 13.0, 22.0)
"""The values of κτ that are tried for each state."""
_MAX_WORK = 2e9
"""The limit on the states times the nodes of the BDD."""
_BATCH = 8192


class Restarts:
    """Turns a truncated chain into one that starts anew, or fails, where the other leaves its states."""

    def __init__(
        self, structure: StructureFunction, slots: list[int], rates: np.ndarray, repairs: np.ndarray
    ) -> None:
        """Each of the structure's components has a slot of the state, a failure rate and a repair rate."""
        self.circuit, self.slots, self.rates = structure.circuit, slots, rates
        thetas = repairs.min() * np.linspace(0.05, 0.7, 14)[:, None]
        decays = thetas[:, 0] - (rates * thetas / (repairs - thetas)).sum(axis=1)
        self.decay = float(decays.max())
        self.log_weights = np.log(repairs / (repairs - thetas[decays.argmax()]))

    @classmethod
    def of(cls, builder: StateSpaceBuilder) -> Restarts | None:
        """Return the restarts of a system, or None if the argument does not hold for it."""
        system, found = builder.encoding.system, component_rates(builder)
        plain = [
            each for each in found if each and each.phases == len(each.repair) == 1 and each.repair[0] > 0
        ]
        if not (
            plain
            and len(plain) == len(found)
            and system.is_static()
            and system.is_coherent()
            and system.crews != 0
        ):
            return None
        structure = StructureFunction(system)
        slot_of = {event.name: slot for slot, event in enumerate(builder.encoding.events)}
        if set(structure.names) != slot_of.keys():
            return None
        slots = [slot_of[name] for name in structure.names]
        rates, repairs = np.array([(plain[slot].fastest, plain[slot].repair[0]) for slot in slots]).T
        try:
            restarts = cls(structure, slots, rates, repairs)
        except TooLargeError:
            return None
        return restarts if restarts.decay > 1e-3 * repairs.min() and rates.any() else None

    def pessimistic_chain(self, found: Exploration) -> Chain | None:
        """Return a chain that fails no later than the system, or None if that would take too long."""
        chain = found.chain
        sources, leaves = chain.sources(), chain.targets == chain.size - 2
        states, leaving = sources[leaves], chain.rates[leaves]
        if not 0 < len(states) * (len(self.circuit.rows) + 1) <= _MAX_WORK or chain.initial[0] != 1:
            return None
        failing = np.empty(len(states))
        for first in range(0, len(states), _BATCH):
            some = slice(first, first + _BATCH)
            down = found._replace(keys=found.keys[states[some]]).slots()[:, self.slots].T > 0
            failing[some] = self._failing(down, leaving[some])
        sources = np.concatenate([sources[~leaves], states, states])
        targets = np.concatenate(
            [chain.targets[~leaves], np.full_like(states, chain.size - 1), np.zeros_like(states)]
        )
        rates = np.concatenate([chain.rates[~leaves], failing, leaving - failing])
        order = np.argsort(sources, kind="stable")
        order = order[((sources != targets) & (rates > 0))[order]]
        return Chain.from_edges(sources[order], targets[order], rates[order], chain.initial, chain.down_mask)

    def _failing(self, down: np.ndarray, leaving: np.ndarray) -> np.ndarray:
        """Bound the part of the rate of leaving that ends in a failure. ``down`` has a column for each state."""
        log_weight = self.log_weights @ down + self.log_weights.max()
        total, least = float(self.rates.sum()), leaving
        for exponent in _WINDOWS:
            window = exponent / self.decay
            extra = min(window / 3, 1 / total)
            exposure = self.rates[:, None] * (window + extra)
            cut, _ = self.circuit.probability(
                np.where(down, 1.0, -np.expm1(-exposure)), np.where(down, 0.0, np.exp(-exposure))
            )
            outlasting = np.exp(np.minimum(log_weight - exponent, 0.0))
            least = np.minimum(least, leaving * (outlasting + cut) + cut * math.exp(total * extra) / extra)
        return least
