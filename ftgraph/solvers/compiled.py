"""The work that depends only on a model's structure, and its reuse across several questions."""

from __future__ import annotations

import contextlib
import contextvars
import functools
from collections.abc import Hashable, Iterator

from ftgraph.errors import some, warn
from ftgraph.lowering.laws import all_laws
from ftgraph.lowering.lower import lower
from ftgraph.lowering.missing_data import require_data, without_data
from ftgraph.lowering.special_values import SpecialValues, with_special_values
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain, Model, validate
from ftgraph.models.base import collector_paused
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.markov_chain import can_recover
from ftgraph.solvers.base import Solver
from ftgraph.solvers.batch import Batch
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import Question
from ftgraph.solvers.structure_function import StructureFunction


class CompiledModel:
    """A valid model with its System and its solvers, each made when it is first needed.

    The model must not change while this is in use. Its *variant* is a view of it with other parameter values.
    A model that comes with its ``system`` has been validated and lowered already.
    """

    def __init__(self, model: Model, system: System | None = None) -> None:
        if system is None:
            with collector_paused():
                validate(model)
        else:
            self.qualitative = system
        self.model = model
        # Solvers keep their work for as long as they are given the same Parameters object.
        self.parameters = Parameters(model.graph.get("parameters"))
        self.variant: Variant | None = None
        self._solvers: dict[tuple[Question, str | None], Solver] = {}
        self._by_special_values: dict[tuple[float | None, ...], CompiledModel] = {}

    @property
    def _open(self) -> System | MarkovChain:
        """The lowered model with every parameter left open."""
        return self.model if isinstance(self.model, MarkovChain) else self.qualitative

    @functools.cached_property
    def _special_values(self) -> SpecialValues:
        return SpecialValues(self._open)

    def for_parameters(self, parameters: Parameters) -> CompiledModel:
        """Return the compiled form that holds for other parameters: this one, unless a special value differs."""
        if not self._special_values:
            return self
        known = self._by_special_values
        if not known:
            known[tuple(self._special_values.key(self.parameters))] = self
        key = tuple(self._special_values.key(parameters))
        if key not in known:
            system = self._open if isinstance(self._open, System) else None
            known[key] = CompiledModel(self.model, system)
            known[key].parameters = parameters
        return known[key]

    @functools.cached_property
    def qualitative(self) -> System:
        """The System of a tree or a diagram, whether or not its components have data."""
        with collector_paused():
            return lower(self.model)

    @functools.cached_property
    def missing_data(self) -> list[Hashable]:
        """The components that matter and do not say how they fail."""
        return [] if isinstance(self.model, MarkovChain) else without_data(self.qualitative)

    @functools.cached_property
    def lowered(self) -> System | MarkovChain:
        """What the solvers start from: the System of a tree or a diagram, or the chain itself."""
        require_data(self.missing_data)
        with collector_paused():
            lowered = with_special_values(self._open, self.parameters)
        if renewed := [law.name for law in all_laws(lowered) if law.instantly_renewed_rate]:
            warn(
                f"The detected failures of {some(list(dict.fromkeys(renewed)))} count in no result: with a "
                "test_interval and no repair time, whatever is found is renewed at once. Give an mttr."
            )
        return lowered

    @functools.cached_property
    def has_limit(self) -> bool:
        """Whether the law of every component holds for all time."""
        return all(law.has_limit for law in all_laws(self.lowered))

    @property
    def system(self) -> System:
        """The System of a tree or a diagram."""
        assert isinstance(self.lowered, System)
        return self.lowered

    @functools.cached_property
    def recovers(self) -> bool:
        """Whether the system can be up after being down."""
        return self.lowered.recovers() if isinstance(self.lowered, System) else can_recover(self.lowered)

    @functools.cached_property
    def structure(self) -> StructureFunction:
        """The structure function of a tree or a diagram."""
        with collector_paused():
            return StructureFunction(self.qualitative)

    def solver(self, question: Question, method: str | None) -> Solver:
        """Return the solver that answers a question."""
        if Question.FIRST_PASSAGE in question and isinstance(self.lowered, System) and not self.recovers:
            question &= Question.FREQUENCY
        if (question, method) not in self._solvers:
            with collector_paused():
                self._solvers[question, method] = SolverBuilder(question, method).for_model(self.lowered)
        return self._solvers[question, method]


class Variant:
    """A view of a compiled model with other parameter values. In a sweep it is case ``case`` of a batch."""

    def __init__(self, model: Model, batch: Batch | None = None, case: int = 0) -> None:
        self.model, self.batch, self.case = model, batch, case
        self.parameters = Parameters(model.graph.get("parameters"))


_active: contextvars.ContextVar[CompiledModel | None] = contextvars.ContextVar(
    "ftgraph_compiled", default=None
)


def compile_model(model: Model) -> CompiledModel:
    """Return the compiled form of a model: the one in use, if there is one for it, or else a new one."""
    active = _active.get()
    if active and (model is active.model or (active.variant and model is active.variant.model)):
        return active
    return CompiledModel(model)


@contextlib.contextmanager
def compiled_once(model: Model, system: System | None = None) -> Iterator[CompiledModel]:
    """Let every question about a model share one compiled form. The model must not change meanwhile."""
    compiled = compile_model(model) if system is None else CompiledModel(model, system)
    token = _active.set(compiled)
    try:
        yield compiled
    finally:
        _active.reset(token)
