"""The report: one HTML file that holds a model, its results and how they were found."""

from ftgraph.reporting.page import report

__all__ = ["report"]
