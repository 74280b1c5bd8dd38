"""The command's arguments."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import NoReturn

import ftgraph
from ftgraph.cli import analyze, files, simulate
from ftgraph.models.units import dimension_of
from ftgraph.results.formatting import printable
from ftgraph.solvers.query import as_times


def _time(text: str) -> float:
    try:
        return float(as_times(text) if dimension_of(text) else text)
    except ftgraph.ModelError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no time. Write it like 100 or '2 years'.") from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))  # it may quote a file's name


def parser() -> argparse.ArgumentParser:
    """Return the parser. Each subcommand sets ``run`` to its function."""
    root = _Parser(
        prog="ftgraph", description="Reliability analysis of fault trees, block diagrams and Markov chains."
    )
    root.add_argument("--version", action="version", version=f"ftgraph {ftgraph.__version__}")
    commands = root.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[argparse.Namespace], int | None], summary: str, output: str | None = None
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=run)
        sub.add_argument(
            "files", nargs="+", metavar="FILE", help="a model; an Open-PSA model may span several files"
        )
        if output:
            sub.add_argument("output", metavar="OUT", help=output)
        sub.add_argument("--top", metavar="GATE", help="the top event, if the tree has several")
        sub.add_argument(
            "--data", action="append", default=[], metavar="TABLE", help="apply a table of component data"
        )
        sub.add_argument(
            "--set", action="append", default=[], metavar="NAME=VALUE", help="give a parameter a value"
        )
        return sub

    def add_time(sub: argparse.ArgumentParser, summary: str = "by default the model's mission time") -> None:
        sub.add_argument("--time", type=_time, metavar="T", help=summary)

    def add_conversion(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--to", choices=files.CONVERTERS, help="convert it to this kind of model first")
        sub.add_argument(
            "--states", choices=["surviving", "first-failure", "all"], help="which states a chain gets"
        )
        sub.add_argument("--lump", action="store_true", help="merge a chain's equivalent states")
        sub.add_argument(
            "--max-failures",
            type=int,
            metavar="K",
            help="keep a chain's states with at most K failed components",
        )

    sub = command("analyze", analyze.run, "print the top event's probability, the reliability and the MTTF")
    add_time(sub)
    sub.add_argument("--json", action="store_true", help="print one JSON object")
    for key, analysis in analyze.ANALYSES.items():
        sub.add_argument(analyze.flag(key), action="store_true", help=analysis.help)
    sub.add_argument(
        "--limit", type=int, metavar="N", help="the most rows; by default 20 cut sets and all components"
    )
    sub.add_argument("--max-order", type=int, metavar="N", help="leave out the larger cut sets")
    sub.add_argument("--cutoff", type=float, metavar="P", help="leave out the less probable cut sets")
    sub.add_argument("--trials", type=float, metavar="N", help="for --uncertainty; by default 1000")
    sub.add_argument("--seed", type=int, metavar="S", help="makes --uncertainty repeatable")
    sub.add_argument("--rtol", type=float, metavar="R", help="how far apart --bounds may be; by default 0.01")

    sub = command("report", files.report, "write a report as one HTML file", "the report: .html")
    add_time(sub)

    sub = command(
        "convert",
        files.convert,
        "save a model in another format or as another kind",
        "the file to write, such as .json, .xlsx, .dot or .graphml",
    )
    add_conversion(sub)

    sub = command("draw", files.draw, "draw a model", "the picture: .svg, .png, .pdf or .dot")
    add_conversion(sub)
    sub.add_argument("--root", metavar="NODE", help="start from this node")
    sub.add_argument("--depth", type=int, metavar="N", help="stop after this many levels")
    add_time(sub, "show the probabilities at this time")
    sub.add_argument("--probabilities", action="store_true", help="show the probabilities")
    sub.add_argument(
        "--labels", choices=["failed", "bits"], default="failed", help="how to name a chain's states"
    )
    sub.add_argument("--highlight", nargs="+", action="extend", metavar="NODE", help="mark these nodes")
    sub.add_argument("--pages", action="store_true", help="split a tree over the linked pages of a PDF")

    sub = command("simulate", simulate.run, "estimate the measures by simulation, with confidence intervals")
    add_time(sub)
    sub.add_argument("--trials", type=float, metavar="N", help="the most trials to run")
    sub.add_argument("--rtol", type=float, metavar="R", help="stop at this relative precision")
    sub.add_argument("--seed", type=int, metavar="S", help="makes the result repeatable")
    sub.add_argument(
        "--method", choices=["plain", "rare"], default="plain", help="rare for a tiny unreliability"
    )
    sub.add_argument("--scheduler", metavar="ADDRESS", help="run the trials on this Dask scheduler's workers")
    sub.add_argument("--json", action="store_true", help="print one JSON object")

    command("check", files.check, "report everything that is wrong with a model")
    return root
