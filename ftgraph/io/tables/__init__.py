"""Tables: CSV, TSV and XLSX.

``delimited`` and ``xlsx_reader`` turn a file into a ``grid`` of cells. ``search`` finds each table by its ``header``,
as a ``layout``, which ``outlines`` and ``links`` rewrite in the standard form. ``rows`` gives its rows with their
``units``, ``unread`` questions all else, and ``table`` gives the values of the ``cells``. ``structure``, ``chains``
and ``data`` make a model of those, and ``reader`` joins the steps.
On the way out, ``writer`` turns a model into rows, and ``columns`` saves rows through ``delimited`` or
``xlsx_writer``.
"""

from ftgraph.io.tables.columns import dump_table
from ftgraph.io.tables.data import apply
from ftgraph.io.tables.reader import load
from ftgraph.io.tables.writer import dump

__all__ = ["apply", "dump", "dump_table", "load"]
