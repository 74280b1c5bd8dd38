"""The unreliability of a mission that passes through several phases."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ftgraph.errors import ConversionError, ModelError
from ftgraph.models import MarkovChain, Model, validate
from ftgraph.results.values import FloatArray
from ftgraph.solvers.phases import Phase, mission_failure
from ftgraph.solvers.query import as_duration


def phased_unreliability(phases: Iterable[tuple[Model, float | str]]) -> FloatArray:
    """Return the exact probability that a mission has failed by the end of each of its phases.

    A component keeps its state from phase to phase, by its name. A phase that starts down fails the mission.

    Parameters
    ----------
    phases : list of (model, duration)
        Each model is a static fault tree or block diagram whose components are not repaired. In each phase, a
        component has the hazard rate that the phase's model gives for the time since the start of the mission. If that
        model lacks it, the last model that had it applies, or else the next.

    Raises
    ------
    ConversionError
        If a phase has repair, tests, standby or another dynamic feature.

    Examples
    --------
    >>> a, b = fg.block("a", rate=1e-3), fg.block("b", rate=1e-3)
    >>> fg.phased_unreliability([(fg.parallel(a, b), 100), (fg.series(a, b), 1)]).round(4)
    array([0.0091, 0.1829])
    """
    listed = [] if isinstance(phases, Model) or not isinstance(phases, Iterable) else list(phases)
    if not listed or not all(isinstance(each, Sequence) and len(each) == 2 for each in listed):
        raise ModelError("Give the phases as a list of pairs: [(model, duration), (model, duration), ...].")
    known: dict[int, Phase] = {}
    for number, (model, _) in enumerate(listed, 1):
        if id(model) not in known:
            validate(model)
            if isinstance(model, MarkovChain):
                raise ConversionError(
                    f"Phase {number} is a Markov chain, whose states do not say which components carry over. Give a "
                    "fault tree or a block diagram, or write the mission as one chain whose rates depend on t."
                )
            known[id(model)] = Phase(model, number)
    durations = [
        as_duration(each, f"The duration of phase {number}") for number, (_, each) in enumerate(listed, 1)
    ]
    return mission_failure([known[id(model)] for model, _ in listed], durations)
