"""The table of file formats, and the two functions that choose from it by suffix."""

from __future__ import annotations

import functools
import importlib
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from ftgraph.errors import FormatError, suggestion
from ftgraph.io import limits
from ftgraph.io.atomic import write_atomically
from ftgraph.io.event_tree_data import apply_to_event_tree
from ftgraph.io.reading import kind_title, warn_all
from ftgraph.io.text import Path, stated_encoding, suffix_of
from ftgraph.models import BlockDiagram, EventTree, FaultTree, MarkovChain, Model
from ftgraph.models.validation import MODEL_CLASSES, validate

M = TypeVar("M", bound=Model)


class Tabular(Protocol):
    """A result, or a data frame, that gives its columns as a dict."""

    def to_dict(self) -> Mapping[Any, Any]: ...


class Format(NamedTuple):
    """A file format. Its module is imported on first use, and has ``dump`` and what its row declares:

    - ``load(paths, top)`` returns a model, or raises FormatError. A tabular format also takes the ``kind``;
    - ``dump(model, path)`` returns the bytes of a file for a valid model of its kinds, or raises FormatError;
    - ``dump_table(table, path)`` does the same for a table of results;
    - ``apply(model, path)`` returns a copy of a model with a file's data;
    - ``load_event_trees``, ``load_models`` and ``dump_event_trees`` belong to a format that holds a whole plant.
    """

    title: str
    module: str
    suffixes: tuple[str, ...]
    holds: tuple[type[Model], ...]
    """The kinds of model that it can hold."""
    readable: bool = True
    """Whether it has ``load``."""
    tabular: bool = False
    """Whether it has ``dump_table`` and ``apply``."""
    several_files: bool = False


FORMATS = (
    Format("ftgraph JSON", "ftgraph.io.node_link", (".json",), MODEL_CLASSES),
    Format("Open-PSA", "ftgraph.io.openpsa", (".xml",), (FaultTree, EventTree), several_files=True),
    Format("Galileo", "ftgraph.io.galileo", (".dft",), (FaultTree,)),
    Format("DOT", "ftgraph.io.graphs.dot", (".dot", ".gv"), MODEL_CLASSES),
    Format("GraphML", "ftgraph.io.graphs.graphml", (".graphml",), MODEL_CLASSES),
    Format("PRISM", "ftgraph.io.prism", (".prism", ".sm", ".pm"), (MarkovChain,), readable=False),
    Format(
        "table",
        "ftgraph.io.tables",
        (".csv", ".tsv", ".xlsx"),
        (FaultTree, BlockDiagram, MarkovChain),
        tabular=True,
    ),
)
_BY_SUFFIX = {suffix: entry for entry in FORMATS for suffix in entry.suffixes}
_SUFFIX_HINTS = {
    **dict.fromkeys([".xls", ".xlsm", ".xlsb", ".ods"], " In the spreadsheet, save it as .xlsx."),
    **dict.fromkeys(
        [".svg", ".png", ".pdf", ".html"], " Use draw for a picture, and report for an HTML page."
    ),
    ".txt": " If a spreadsheet saved it, name it .tsv.",
}


def read(
    path: str | os.PathLike[str],
    *more: str | os.PathLike[str],
    top: Hashable = None,
    kind: str | None = None,
    encoding: str | None = None,
) -> Model:
    """Read a fault tree, a block diagram or a Markov chain.

    Parameters
    ----------
    path : str or path
        Its suffix gives the format: ``.json``, ``.xml`` (Open-PSA), ``.dft`` (Galileo), a graph (``.dot``,
        ``.gv`` or ``.graphml``), or a table (``.csv``, ``.tsv`` or ``.xlsx``).
    *more : str or path
        The other files of an Open-PSA model that spans several.
    top : hashable, optional
        The top event of a fault tree. If the file has several, most measures need this choice.
    kind : {"fault-tree", "block-diagram", "markov-chain"}, optional
        The kind of model in the file. It is needed if a table can be read as two kinds. A file that holds
        another kind is refused.
    encoding : str, optional
        The encoding of a text file, such as ``"cp932"``. By default it is detected. A byte-order mark takes
        precedence, and a workbook needs no encoding.

    Returns
    -------
    FaultTree, BlockDiagram or MarkovChain
        A valid one, except that a table may hold only the structure, and leave all components to `apply_data`.

    Raises
    ------
    FormatError
        With every problem that was found, each with its file and line.

    Examples
    --------
    >>> fg.write(fg.block("pump", rate=1e-3), "pump.json")
    >>> fg.read("pump.json").nodes["pump"]["rate"]
    0.001
    """
    chosen = _readable_format(path, more)
    if kind is not None and kind not in (kinds := [each.kind for each in MODEL_CLASSES]):
        raise FormatError(f"kind is {kind!r}. Choose from {', '.join(kinds)}.{suggestion(kind, kinds)}", path)
    options = {"kind": kind} if chosen.tabular else {}
    with stated_encoding(encoding, path):
        model: Model = importlib.import_module(chosen.module).load([path, *more], top, **options)
    if kind not in (None, model.kind):
        raise FormatError(
            f"The file holds a {kind_title(model.kind)}, but kind is {kind!r}. Leave out kind, and convert the "
            "model after reading it.",
            path,
        )
    return model


def read_event_trees(
    path: str | os.PathLike[str], *more: str | os.PathLike[str], encoding: str | None = None
) -> dict[Any, EventTree]:
    """Read the event trees of a plant model, one for each initiating event.

    Parameters
    ----------
    path : str or path
        An Open-PSA file (``.xml``), or a ``.json`` file that holds one event tree.
    *more : str or path
        The other files of an Open-PSA model that spans several.
    encoding : str, optional
        The encoding of the files, as for `read`.

    Returns
    -------
    dict
        The name of each initiating event → its `EventTree`, with named branches, rules and links written out.
        All the trees share one ``fault_tree``.

    Raises
    ------
    FormatError
        If the files hold no event tree, or have errors. Each error comes with its file and line.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("fire.xml").write_text('''<opsa-mef>
    ...   <define-initiating-event name="fire" event-tree="response"/>
    ...   <define-event-tree name="response">
    ...     <define-sequence name="damage"/><initial-state><sequence name="damage"/></initial-state>
    ...   </define-event-tree></opsa-mef>''')
    >>> fg.read_event_trees("fire.xml")["fire"].sequences
    ['damage']
    """
    module = importlib.import_module(_readable_format(path, more).module)
    if hasattr(module, "load_event_trees"):
        with stated_encoding(encoding, path):
            return dict(module.load_event_trees([path, *more]))
    model = read(path, encoding=encoding)
    if not isinstance(model, EventTree):
        raise FormatError(f"The file holds a {kind_title(model.kind)}, and no event tree. Use read.", path)
    return {model.name: model}


def read_models(paths: Sequence[Path], encoding: str | None = None) -> list[Model]:
    """Return the event trees that some files hold, or if there are none, their one model."""
    module = importlib.import_module(_readable_format(paths[0], paths[1:]).module)
    if not hasattr(module, "load_models"):
        return [read(*paths, encoding=encoding)]
    with stated_encoding(encoding, paths[0]):
        return list(module.load_models(paths))


def write(m: Model | Mapping[Any, Any] | Tabular, path: str | os.PathLike[str]) -> None:
    """Save a model, or a table of results. If that fails, an old file of the same name stays whole.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain, EventTree, dict of EventTree, or table
        A table is a dict from each column's name to its values, or a result whose ``to_dict()`` gives one.
        A dict of event trees, as from `read_event_trees`, is saved as one Open-PSA file.
    path : str or path
        Its suffix gives the format: ``.json``, ``.dot``, ``.gv`` and ``.graphml`` hold every model,
        ``.xml`` (Open-PSA) static fault trees and event trees, ``.dft`` (Galileo) dynamic fault trees, and ``.prism``
        Markov chains. ``.csv``, ``.tsv`` and ``.xlsx`` hold tables, and every model but an event tree.

    Raises
    ------
    ModelError
        If the model is not valid.
    FormatError
        If the format cannot hold the model, or the file cannot be written.

    Examples
    --------
    >>> tree = fg.FaultTree()
    >>> tree.add_event("no fuel", probability=0.01)
    >>> tree.add_gate("engine stops", "or", ["no fuel"])
    >>> fg.write(tree, "engine.xml")
    >>> fg.read("engine.xml").top
    'engine stops'
    """
    chosen = _format_of(path)
    module = importlib.import_module(chosen.module)
    if isinstance(m, Mapping) and m and all(isinstance(each, EventTree) for each in m.values()):
        trees = list(m.values())
        if len(trees) == 1:
            return write(trees[0], path)
        if not hasattr(module, "dump_event_trees"):
            raise FormatError(
                "Only an Open-PSA file holds several event trees. Use .xml, or a .json for each.", path
            )
        for tree in trees:
            validate(tree)
        return write_atomically(path, module.dump_event_trees(trees, path))
    if isinstance(m, Mapping) or hasattr(m, "to_dict"):
        if not chosen.tabular:
            raise FormatError(f"This format holds models. Save a table as {_table_suffixes()}.", path)
        return write_atomically(path, module.dump_table(m, path))
    validate(m)
    _check_holds(chosen, m, path)
    data = module.dump(m, path)
    write_atomically(path, data)
    if chosen.readable and (len(data) > limits.MAX_FILE_BYTES or len(m) > limits.MAX_NODES):
        warn_all(
            [FormatError("The file is too large for ftgraph to read back. Pickle the model as well.", path)]
        )


def apply_data(m: M, path: str | os.PathLike[str], *, encoding: str | None = None) -> M:
    """Return a copy of a model with the component data of a table. The model itself stays as it is.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or EventTree
        Its components need not be defined yet. Those of an event tree are the events of its fault tree, and the
        functional events that were declared with a probability.
    path : str or path
        A ``.csv``, ``.tsv`` or ``.xlsx`` file with the column ``name`` and any keywords of a component, or with
        the columns ``parameter`` and ``value``. An empty cell changes nothing, and ``none`` removes a keyword.
    encoding : str, optional
        The encoding of a text file, as for `read`.

    Raises
    ------
    FormatError
        With every problem that was found, such as a name that the model does not have.

    Examples
    --------
    >>> fg.write({"name": ["pump"], "mttf": [4000]}, "data.csv")
    >>> fg.apply_data(fg.block("pump", probability=0.1), "data.csv").nodes["pump"]["rate"]
    0.00025
    """
    if not isinstance(m, Model):
        validate(m)
    if isinstance(path, Mapping):
        raise FormatError(
            "apply_data takes the name of a table's file. For a dict, write "
            "nx.set_node_attributes(model, {'pump': {'rate': 1e-4}}), or for parameters model.with_parameters."
        )
    chosen = _format_of(path)
    if not chosen.tabular:
        raise FormatError(f"Component data comes in a table. Use {_table_suffixes()}.", path)
    apply = functools.partial(importlib.import_module(chosen.module).apply, path=path)
    with stated_encoding(encoding, path):
        changed: Any = apply_to_event_tree(m, path, apply) if isinstance(m, EventTree) else apply(m)
    return cast(M, changed)


def spans_files(path: str) -> bool:
    """Whether a file may be only part of a model."""
    chosen = _BY_SUFFIX.get(suffix_of(path))
    return chosen is not None and chosen.several_files


def _readable_format(path: Path, more: Sequence[Path]) -> Format:
    chosen = _format_of(path)
    for other in more:
        if _format_of(other) != chosen or not chosen.several_files:
            raise FormatError(
                f"This file cannot be read together with {os.fspath(path)}. Only an Open-PSA model can span "
                "several files. Apply a table of component data with apply_data.",
                other,
            )
    if not chosen.readable:
        raise FormatError(f"{chosen.title} files cannot be read. Use .json.", path)
    return chosen


def _check_holds(chosen: Format, model: Model, path: Path) -> None:
    if not isinstance(model, chosen.holds):
        kinds = " and ".join(f"{kind_title(each.kind)}s" for each in chosen.holds)
        converter = "to_" + chosen.holds[0].kind.replace("-", "_")
        if isinstance(model, EventTree):
            raise FormatError(
                f"The {chosen.title} format cannot hold an event tree. Save it as .json or .xml.", path
            )
        raise FormatError(
            f"The {chosen.title} format holds {kinds}, and this is a {kind_title(model.kind)}. "
            f"Convert it with {converter} first, or save it as .json.",
            path,
        )


def _table_suffixes() -> str:
    *others, last = (suffix for suffix, entry in _BY_SUFFIX.items() if entry.tabular)
    return f"{', '.join(others)} or {last}"


def _format_of(path: Path) -> Format:
    suffix = suffix_of(path, "read(path, ...) or write(model, path)")
    if suffix not in _BY_SUFFIX:
        cause = f"The suffix {suffix!r} names no known format" if suffix else "The name has no suffix"
        known = ", ".join(f"{suffix} ({entry.title})" for suffix, entry in _BY_SUFFIX.items())
        hint = _SUFFIX_HINTS.get(suffix) or suggestion(suffix, _BY_SUFFIX)
        raise FormatError(f"{cause}. Use one of {known}.{hint}", path)
    return _BY_SUFFIX[suffix]
