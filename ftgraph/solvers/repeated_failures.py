"""An estimate of the error of Vesely's approximation, for independent components.

The approximation takes every system failure for a first one. But while part of a cut set stays down, the system
fails again more often than usual. If a failure is followed by E such extra ones, a share E/(1 + E) are repeats.
E is found for a sample of failures, by integrating the failure frequency while their cut sets are restored.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.structure_function import StructureFunction

_SAMPLES = 32
_LAGS = 16
_MAX_ORDER = 64
_TINY = 1e-300


def share_of_repeats(structure: StructureFunction, parameters: Parameters, horizon: float) -> float:
    """Return the share of the system failures up to a horizon that only repeat an earlier one."""
    circuit, random = structure.circuit, np.random.default_rng(0)
    times = horizon * (np.arange(_SAMPLES) + random.random(_SAMPLES)) / _SAMPLES
    # Early times count too, since all the failures may fall there.
    times = np.concatenate([times[0] * 0.25 ** np.arange(8, 0, -1), times])
    (down, up), flows = structure.probabilities(parameters, times), structure.frequencies(parameters, times)
    spans = np.gradient(times)
    recovers = np.array([law.recovers for law in structure.laws])
    # Failures over time spent down is the rate of restoration, by Little's law.
    restoring = np.where(recovers, flows @ spans / np.maximum((down * up) @ spans, _TINY), 0.0)
    hazards = _causes(circuit, down, up, flows) / np.maximum(circuit.probability(down, up)[1], _TINY)
    if not (hazards.any() and restoring.any()):
        return 0.0

    cumulative = (hazards * spans).cumsum()
    drawn = np.searchsorted(cumulative, cumulative[-1] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    last, when = np.unravel_index(drawn, hazards.shape)
    down, up, rates = down[:, when], up[:, when], (flows / np.maximum(up, _TINY))[:, when]
    failed = _cut_sets(circuit, down, up, last, random)

    lags = np.geomspace(min(0.03 / restoring.max(), horizon / 100), horizon / 2, _LAGS)
    excess = []
    for lag in lags:
        still = failed * np.exp(-restoring * lag)[:, None]
        state = down + up * still, up * (1 - still)
        usual = hazards.sum(axis=0)[when] * circuit.probability(*state)[1]
        excess.append(np.maximum(_causes(circuit, *state, state[1] * rates).sum(axis=0) - usual, 0.0))
    widths = np.diff([0.0, *np.sqrt(lags[1:] * lags[:-1]), lags[-1]])
    extra = widths @ np.array(excess)
    return float(np.mean(extra / (1 + extra)))


def _causes(circuit: Circuit, down: np.ndarray, up: np.ndarray, flows: np.ndarray) -> np.ndarray:
    """Return the frequency with which each component brings the system down."""
    return np.asarray(np.maximum(circuit.gradient(down, up, flows), 0.0) * flows)


def _cut_sets(
    circuit: Circuit, down: np.ndarray, up: np.ndarray, last: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Draw for each column a cut set that the component ``last`` completes, as a mask over the components."""
    columns = np.arange(len(last))
    is_last = np.arange(len(down))[:, None] == last
    failed: np.ndarray = is_last.copy()
    for _ in range(_MAX_ORDER):
        true, false = np.where(failed, 1.0, down), np.where(failed, 0.0, up)
        # A component is drawn by how much it adds to the probability that the last one is critical.
        with_last = circuit.gradient(true, false, true * false)
        without = circuit.gradient(true - is_last, false + is_last, true * false)
        scores = (np.maximum(with_last - without * (1 + 1e-6), 0.0) * true * ~failed).cumsum(axis=0)
        if not (growing := scores[-1] > 0).any():
            break
        chosen = (scores >= scores[-1] * (1 - random.random(len(last)))).argmax(axis=0)
        failed[chosen[growing], columns[growing]] = True
    return failed
