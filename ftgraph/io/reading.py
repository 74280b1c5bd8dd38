"""What every reader needs: all of a file's problems in one error, and the choice of a top event."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from ftgraph.errors import FormatError, ModelError, suggestion, warn
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import unsupported_kind
from ftgraph.models.block_diagram import free_name
from ftgraph.models.fault_tree import is_defined
from ftgraph.models.gates import GATE_KEYWORDS
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.validation import problems

MOST_SHOWN = 100
MOST_SUGGESTIONS = 20
MOST_WARNINGS = 10


def raise_all(errors: Sequence[FormatError]) -> None:
    """Raise one FormatError, placed at the first of some problems, that gives each on a line of its own."""
    if not errors:
        return
    files = list(dict.fromkeys(error.file for error in errors))
    first, *rest = sorted(errors, key=lambda error: (files.index(error.file), error.line or 0))
    lines = [first.message, *map(str, rest[: MOST_SHOWN - 1])]
    if len(errors) > MOST_SHOWN:
        lines.append(f"There are {len(errors) - MOST_SHOWN:,} more problems.")
    raise FormatError("\n".join(lines), first.file, first.line) from None


def warn_all(doubts: Sequence[FormatError]) -> None:
    """Give one warning, with a line for each of the first things that were accepted but look wrong."""
    if doubts:
        more = [f"There are {len(doubts) - MOST_WARNINGS:,} more such warnings."] * (
            len(doubts) > MOST_WARNINGS
        )
        warn("\n".join([*map(str, doubts[:MOST_WARNINGS]), *more]))


@functools.lru_cache(maxsize=4096)
def keyword(text: object) -> str:
    """Return text without its letter case, and with one underscore between its words."""
    if not isinstance(text, str):
        return ""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text[:200]).casefold()))


def early_suggestion(word: object, choices: Iterable[object], found: int) -> str:
    """Suggest a near name, unless many problems have been ``found`` already: the search is slow."""
    if found >= MOST_SUGGESTIONS:
        return ""
    listed, meant = list(choices), keyword(word)
    match = next((choice for choice in listed if meant and keyword(choice) == meant), None)
    return suggestion(word, listed) if match is None else f" Did you mean {match!r}?"


def kind_title(kind: str) -> str:
    """Return ``fault tree``, ``block diagram`` or ``Markov chain``."""
    return kind.replace("-", " ").replace("markov", "Markov")


def component_nodes(model: Model) -> dict[Any, dict[str, Any]]:
    """Return the nodes among which a model has its components, with their attributes."""
    match model:
        case FaultTree() | BlockDiagram():
            return attributes_of(model)
        case MarkovChain():
            return {}
        case _:
            raise unsupported_kind(model, "Component data")


def undefined_events(model: Model) -> list[Hashable]:
    """Return the inputs of a tree's gates that nothing defines. A table of data may yet do so."""
    nodes = attributes_of(model) if isinstance(model, FaultTree) else {}
    return [name for name, attributes in nodes.items() if not is_defined(attributes)]


def push_down(tree: FaultTree, name: Hashable, stem: str, kind: str, more: Sequence[Hashable] = ()) -> Any:
    """Move a gate's logic to a new gate, and return the name of that.

    The old gate keeps its name, its label and its users. It becomes a gate of some ``kind``, over the new one and
    ``more`` inputs.
    """
    attributes, edges = attributes_of(tree)[name], list(tree.out_edges(name, data=True))
    logic = {key: attributes.pop(key) for key in ("gate", "serial", *GATE_KEYWORDS) if key in attributes}
    tree.add_node(inner := free_name(stem, tree), **logic)
    tree.remove_edges_from(edges)
    tree.add_edges_from((inner, child, edge) for _, child, edge in edges)
    attributes["gate"] = kind
    tree.add_edges_from((name, child, {"order": order}) for order, child in enumerate([inner, *more]))
    return inner


def choose_top(model: Model, top: Hashable) -> None:
    """Make ``top`` the top event. It may be the name as text, which is all that a command line can give."""
    if not isinstance(model, FaultTree):
        raise ModelError(
            f"Only a fault tree has a top event, and this is a {kind_title(model.kind)}. Leave out top."
        )
    model.top = top if top in model else next((name for name in model if str(name) == top), top)


def model_problems(model: Model, top: Hashable, whole: bool) -> list[ModelError]:
    """Choose the top, and return what is wrong. Unless the model is ``whole``, several tops are to be expected."""
    try:
        if top is not None:
            choose_top(model, top)
        return [error for error in problems(model) if whole or "several tops" not in str(error)]
    except ModelError as error:
        return [error]
    except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
        # Validation expects attributes of roughly the right type, and a file can hold anything.
        return [ModelError(f"An attribute has a value of the wrong type ({error}). Correct it.")]
