"""The table of file formats, and the two functions that choose from it by suffix."""

from __future__ import annotations

import importlib
import os
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from ftgraph.errors import FormatError, suggestion
from ftgraph.io import limits
from ftgraph.io.atomic import write_atomically
from ftgraph.io.reading import warn_all
from ftgraph.io.text import suffix_of
from ftgraph.models import Model, validate


class Format(NamedTuple):
    """A file format. Its module is imported on first use, and has whichever of these the format allows:

    - ``load(paths, top)`` returns a model, or raises FormatError;
    - ``dump(model, path)`` returns the bytes of a file for a valid model, or raises FormatError;
    - ``dump_table(table, path)`` does the same for a table of results;
    - ``apply(model, path)`` returns a copy of a model with a file's data.
    """

    title: str
    module: str
    several_files: bool = False


FORMATS = {
    ".json": Format("ftgraph JSON", "ftgraph.io.node_link"),
    ".xml": Format("Open-PSA", "ftgraph.io.openpsa", several_files=True),
    ".dft": Format("Galileo", "ftgraph.io.galileo"),
    **dict.fromkeys([".prism", ".sm", ".pm"], Format("PRISM", "ftgraph.io.prism")),
    **dict.fromkeys([".csv", ".tsv", ".xlsx"], Format("table", "ftgraph.io.tables")),
}
_MENDS = {
    **dict.fromkeys([".xls", ".xlsm", ".xlsb", ".ods"], " In the spreadsheet, save it as .xlsx."),
    **dict.fromkeys(
        [".svg", ".png", ".pdf", ".dot", ".html"], " Pictures come from draw, and pages from report."
    ),
    ".txt": " If a spreadsheet saved it, name it .tsv.",
}


def read(path: str | os.PathLike[str], *more: str | os.PathLike[str], top: Hashable = None) -> Any:
    """Read a fault tree, a block diagram or a Markov chain.

    Parameters
    ----------
    path : str or path
        Its suffix gives the format: ``.json``, ``.xml`` (Open-PSA), ``.dft`` (Galileo), or a table:
        ``.csv``, ``.tsv`` or ``.xlsx``.
    *more : str or path
        The other files of an Open-PSA model that spans several.
    top : hashable, optional
        The top event of a fault tree. It is needed if the file has several.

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
    chosen = _format_of(path)
    for other in more:
        if _format_of(other) != chosen or not chosen.several_files:
            raise FormatError(
                f"This file cannot be read together with {os.fspath(path)}. Only an Open-PSA model can span "
                "several files. Apply a table of component data with apply_data.",
                other,
            )
    module = importlib.import_module(chosen.module)
    if not hasattr(module, "load"):
        raise FormatError(f"{chosen.title} files cannot be read. Use .json.", path)
    return module.load([path, *more], top)


def write(m: Any, path: str | os.PathLike[str]) -> None:
    """Save a model, or a table of results. If that fails, an old file of the same name stays whole.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or table
        A table is a dict from each column's name to its values, or a result whose ``to_dict()`` gives one.
    path : str or path
        Its suffix gives the format: ``.json`` holds every model, ``.xml`` (Open-PSA) static fault trees,
        ``.dft`` (Galileo) dynamic ones, and ``.prism`` Markov chains. ``.csv``, ``.tsv`` and ``.xlsx``
        hold models of every kind, and tables.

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
    module = importlib.import_module(_format_of(path).module)
    if isinstance(m, Mapping) or hasattr(m, "to_dict"):
        if not hasattr(module, "dump_table"):
            raise FormatError("This format holds models. Save a table as .csv, .tsv or .xlsx.", path)
        return write_atomically(path, module.dump_table(m, path))
    validate(m)
    data = module.dump(m, path)
    write_atomically(path, data)
    if hasattr(module, "load") and (len(data) > limits.MAX_FILE_BYTES or len(m) > limits.MAX_NODES):
        warn_all(
            [FormatError("The file is too large for ftgraph to read back. Pickle the model as well.", path)]
        )


def apply_data(m: Any, path: str | os.PathLike[str]) -> Any:
    """Return a copy of a model with the component data of a table. The model itself stays as it is.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
        Its components need not be defined yet.
    path : str or path
        A ``.csv``, ``.tsv`` or ``.xlsx`` file with the column ``name`` and any keywords of a component, or with
        the columns ``parameter`` and ``value``. An empty cell changes nothing, and ``none`` removes a keyword.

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
    module = importlib.import_module(_format_of(path).module)
    if not hasattr(module, "apply"):
        raise FormatError("Component data comes in a table. Use .csv, .tsv or .xlsx.", path)
    return module.apply(m, path)


def spans_files(path: str) -> bool:
    """Whether a file may be only part of a model."""
    chosen = FORMATS.get(suffix_of(path))
    return chosen is not None and chosen.several_files


def _format_of(path: Any) -> Format:
    suffix = suffix_of(path, "read(path, ...) or write(model, path)")
    if suffix not in FORMATS:
        cause = f"The suffix {suffix!r} names no known format" if suffix else "The name has no suffix"
        known = ", ".join(f"{suffix} ({entry.title})" for suffix, entry in FORMATS.items())
        hint = _MENDS.get(suffix) or suggestion(suffix, FORMATS)
        raise FormatError(f"{cause}. Use one of {known}.{hint}", path)
    return FORMATS[suffix]
