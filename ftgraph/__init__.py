"""Reliability analysis of fault trees, block diagrams and Markov chains, all as networkx graphs."""

import importlib
from typing import TYPE_CHECKING

from ftgraph.convert import lump, to_block_diagram, to_fault_tree, to_markov_chain
from ftgraph.engines.runtime.settings import options
from ftgraph.errors import (
    ConversionError,
    FormatError,
    FtgraphError,
    FtgraphWarning,
    ModelError,
    SolverError,
    TooLargeError,
)
from ftgraph.hints import missing_export, missing_method, with_call_hint
from ftgraph.io import apply_data, read, read_event_trees, write
from ftgraph.measures.availability import (
    availability,
    failure_frequency,
    mean_availability,
    mean_down_time,
    mean_unavailability,
    mean_up_time,
    mtbf,
    top_event_probability,
    unavailability,
)
from ftgraph.measures.bounds import probability_bounds
from ftgraph.measures.capacity import capacity_distribution, production_availability
from ftgraph.measures.cut_sets import minimal_cut_sets, minimal_path_sets, prime_implicants
from ftgraph.measures.explain import explain
from ftgraph.measures.failure_paths import failure_paths
from ftgraph.measures.flights import probability_per_flight_hour
from ftgraph.measures.importance import fussell_vesely, importance
from ftgraph.measures.node_probabilities import gate_probabilities
from ftgraph.measures.phases import phased_unreliability
from ftgraph.measures.reliability import (
    failure_density,
    hazard_rate,
    lifetime_std,
    mission_time,
    mttf,
    reliability,
    unreliability,
)
from ftgraph.measures.reliability_bounds import mttf_bounds, unreliability_bounds
from ftgraph.measures.rewards import accumulated_reward, expected_reward
from ftgraph.measures.safety import safety_integrity
from ftgraph.measures.sequences import end_state_frequencies, sequence_frequencies
from ftgraph.measures.simulation import simulate
from ftgraph.measures.states import (
    generator_matrix,
    rate_matrix,
    short_time_unreliability,
    state_probabilities,
    steady_state,
    transition_matrix,
)
from ftgraph.memory import guard_exports
from ftgraph.models import (
    FAILED,
    SINK,
    SOURCE,
    TRUNCATED,
    BlockDiagram,
    Erlang,
    EventTree,
    FaultTree,
    LinearHazard,
    MarkovChain,
    Model,
    PiecewiseHazard,
    Replaced,
    Weibull,
    block,
    consecutive,
    copies,
    k_out_of_n,
    load_sharing,
    majority,
    parallel,
    series,
    standby,
)
from ftgraph.results.estimate import Estimate
from ftgraph.results.explanation import Explanation
from ftgraph.results.minimal_sets import MinimalSets
from ftgraph.results.records import FailurePath, FieldRates, ImportanceFactors, SafetyIntegrity, Simulation
from ftgraph.results.tables import ByComponent, ByOutcome, ByState, Sweep
from ftgraph.results.uncertainty import Uncertainty
from ftgraph.studies.allocation import allocate
from ftgraph.studies.arrangement import arrange
from ftgraph.studies.field_data import estimate_rates
from ftgraph.studies.replacement import best_replacement_age
from ftgraph.studies.sweeps import solve_for, sweep
from ftgraph.studies.uncertainty import uncertainty

__version__ = "0.2.0"
__all__ = [
    "FAILED",
    "SINK",
    "SOURCE",
    "TRUNCATED",
    "BlockDiagram",
    "ByComponent",
    "ByOutcome",
    "ByState",
    "ConversionError",
    "Erlang",
    "Estimate",
    "EventTree",
    "Explanation",
    "FailurePath",
    "FaultTree",
    "FieldRates",
    "FormatError",
    "FtgraphError",
    "FtgraphWarning",
    "ImportanceFactors",
    "LinearHazard",
    "MarkovChain",
    "MinimalSets",
    "Model",
    "ModelError",
    "PiecewiseHazard",
    "Replaced",
    "SafetyIntegrity",
    "Simulation",
    "SolverError",
    "Sweep",
    "TooLargeError",
    "Uncertainty",
    "Weibull",
    "accumulated_reward",
    "allocate",
    "apply_data",
    "arrange",
    "availability",
    "best_replacement_age",
    "block",
    "capacity_distribution",
    "consecutive",
    "copies",
    "draw",
    "end_state_frequencies",
    "estimate_rates",
    "expected_reward",
    "explain",
    "failure_density",
    "failure_frequency",
    "failure_paths",
    "fussell_vesely",
    "gate_probabilities",
    "generator_matrix",
    "hazard_rate",
    "importance",
    "k_out_of_n",
    "lifetime_std",
    "load_sharing",
    "lump",
    "majority",
    "mean_availability",
    "mean_down_time",
    "mean_unavailability",
    "mean_up_time",
    "minimal_cut_sets",
    "minimal_path_sets",
    "mission_time",
    "mtbf",
    "mttf",
    "mttf_bounds",
    "options",
    "parallel",
    "phased_unreliability",
    "plot",
    "prime_implicants",
    "probability_bounds",
    "probability_per_flight_hour",
    "production_availability",
    "rate_matrix",
    "read",
    "read_event_trees",
    "reliability",
    "report",
    "safety_integrity",
    "sequence_frequencies",
    "series",
    "short_time_unreliability",
    "simulate",
    "solve_for",
    "standby",
    "state_probabilities",
    "steady_state",
    "sweep",
    "to_block_diagram",
    "to_fault_tree",
    "to_markov_chain",
    "to_pydot",
    "top_event_probability",
    "transition_matrix",
    "unavailability",
    "uncertainty",
    "unreliability",
    "unreliability_bounds",
    "write",
]
guard_exports(globals(), __all__, with_call_hint)


# These are imported on first use, which keeps the start of a command that draws nothing quick.
_LAZY = {"draw": "drawing", "to_pydot": "drawing", "plot": "drawing.plots", "report": "reporting"}

if TYPE_CHECKING:
    from ftgraph import symbolic as symbolic
    from ftgraph.drawing import draw, to_pydot
    from ftgraph.drawing.plots import plot
    from ftgraph.reporting import report
else:

    def __getattr__(name: str) -> object:
        if name == "symbolic":
            return importlib.import_module("ftgraph.symbolic")
        if name in _LAZY:
            globals()[name] = getattr(importlib.import_module(f"ftgraph.{_LAZY[name]}"), name)
            guard_exports(globals(), [name], with_call_hint)
            return globals()[name]
        raise missing_export(name, __all__)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})


def _show_in_notebook(model: Model, **_: object) -> dict[str, str]:
    from ftgraph.drawing.notebook import mime_bundle

    return mime_bundle(model)


def _missing_attribute(model: Model, name: str) -> object:
    raise missing_method(model, name, __all__)


# The models cannot define these methods themselves, since they know nothing of drawing or of the measures.
Model.__getattr__ = _missing_attribute  # type: ignore[attr-defined]
Model._repr_mimebundle_ = _show_in_notebook  # type: ignore[attr-defined]
