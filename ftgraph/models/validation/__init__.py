"""The check that a whole model is valid, however it was built or edited."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.models.base import Model, unsupported_kind
from ftgraph.models.block_diagram import BlockDiagram
from ftgraph.models.event_tree import EventTree
from ftgraph.models.fault_tree import FaultTree
from ftgraph.models.markov_chain import MarkovChain
from ftgraph.models.validation.base import MAX_NESTING, Validator
from ftgraph.models.validation.chains import ChainValidator
from ftgraph.models.validation.diagrams import DiagramValidator
from ftgraph.models.validation.event_trees import EventTreeValidator
from ftgraph.models.validation.trees import TreeValidator

__all__ = ["MAX_NESTING", "MODEL_CLASSES", "check_chain", "problems", "validate"]

_VALIDATORS: dict[type[Model], type[Validator[Any]]] = {
    FaultTree: TreeValidator,
    BlockDiagram: DiagramValidator,
    MarkovChain: ChainValidator,
    EventTree: EventTreeValidator,
}
MODEL_CLASSES = tuple(_VALIDATORS)
"""Every kind of model."""


def validate(model: object) -> None:
    """Raise a ModelError for the first problem of a model. Parameters need no values."""
    for problem in problems(model):
        raise problem


def check_chain(c: object, function: str) -> None:
    """Raise ModelError unless ``c`` is a valid chain."""
    validate(c)
    if isinstance(c, EventTree):
        raise unsupported_kind(c, function)
    if not isinstance(c, MarkovChain):
        raise ModelError(
            f"{function} takes a MarkovChain, not a {type(c).__name__}. Use fg.to_markov_chain first."
        )


def problems(model: object) -> Iterator[ModelError]:
    """Yield everything that is wrong with a model, each with the node at fault."""
    if isinstance(model, MODEL_CLASSES):
        yield from _validator_for(model, {}, 0).run()
    else:
        *others, last = (each.__name__ for each in MODEL_CLASSES)
        hint = " Load a file with fg.read(path)." if isinstance(model, str) else ""
        yield ModelError(f"Expected a {', '.join(others)} or {last}, not {type(model).__name__}.{hint}")


def _validator_for(model: Model, outer_parameters: Mapping[str, Any], depth: int) -> Validator[Any]:
    for model_class, validator in _VALIDATORS.items():
        if isinstance(model, model_class):
            return validator(model, outer_parameters, depth, _validator_for)
    raise unsupported_kind(model, "Validation")
