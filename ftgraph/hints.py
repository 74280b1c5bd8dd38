"""What to write in place of a function, a method or an argument that does not exist."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, ParamSpec, TypeVar

from ftgraph.errors import misspelling
from ftgraph.models import Model
from ftgraph.models.base import setting_hint

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_OTHER_NAMES = {
    "minimal_cut_sets": "cut_sets cutsets min_cut_sets mcs",
    "minimal_path_sets": "path_sets pathsets tie_sets",
    "mean_down_time": "mdt mttr mean_downtime",
    "mean_up_time": "mut",
    "mean_unavailability": "pfd_avg pfdavg",
    "safety_integrity": "sil pfh",
    "k_out_of_n": "koon kofn k_of_n vote voting",
    "write": "save export to_dot to_graphml to_json",
    "read": "load",
    "to_block_diagram": "to_rbd",
    "to_markov_chain": "to_markov to_ctmc",
    "BlockDiagram": "rbd bridge",
    "MarkovChain": "ctmc",
    "add_event": "add_basic_event add_undeveloped_event",
    "add_gate": "add_and_gate add_or_gate add_and add_or",
    "add_tree": "add_subtree",
    "add_common_cause": "add_ccf add_ccf_group",
    "with_parameters": "subs set_parameters",
}
_MEANT = {word: name for name, words in _OTHER_NAMES.items() for word in words.split()}


def _meant(word: str, names: Collection[str]) -> str | None:
    name = _MEANT.get(word.lower())
    return name if name in names else misspelling(word, names)


def _call(name: str, function: Callable[..., Any]) -> str:
    """Return a function's name with its parameters, and without their types."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def missing_export(word: str, exports: Collection[str]) -> AttributeError:
    """Return the error for a name that the package does not have."""
    hint = f". Use fg.{name}." if (name := _meant(word, exports)) else ""
    return AttributeError(f"module 'ftgraph' has no attribute {word!r}{hint}")


def missing_method(model: Model, word: str, exports: Collection[str]) -> AttributeError:
    """Return the error for an attribute that a model does not have."""
    kind, hint = type(model), ""
    if not word.startswith("_"):
        methods = [name for name in dir(kind) if inspect.isfunction(getattr(kind, name))]
        if setting := setting_hint(word):
            hint = f". {setting}"
        elif name := _meant(word, exports):
            hint = f". Use the function fg.{name}."
        elif name := _meant(word, methods):
            hint = f". Use {_call(name, getattr(kind, name))}."
    return AttributeError(f"{kind.__name__!r} object has no attribute {word!r}{hint}")


def _call_hint(function: Callable[..., Any], arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> str:
    signature = inspect.signature(function)
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        settings = [
            setting_hint(key, value) for key, value in keywords.items() if key not in signature.parameters
        ]
        return " ".join([f"The call is {_call(function.__name__, function)}.", *filter(None, settings)])
    return ""


def with_call_hint(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a function say which arguments it takes when it is given others."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        try:
            return function(*arguments, **keywords)
        except TypeError as error:
            if hint := _call_hint(function, arguments, keywords):
                raise TypeError(f"{error}. {hint}") from None
            raise

    return call
