"""The command's arguments."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import NoReturn

import ftgraph
from ftgraph.cli import analyze, check, files, simulate
from ftgraph.cli.analyses import ANALYSES, MEASURE_KEYS, flag, time_argument
from ftgraph.models.validation import MODEL_CLASSES
from ftgraph.results.formatting import printable

BUDGETS = {
    "max_states": "the most states of one Markov chain; by default 12 million",
    "max_nodes": "the most decision-diagram nodes; by default 64 million",
    "threads": "the number of threads; by default one for each core",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))  # it may quote a file's name


def parser() -> argparse.ArgumentParser:
    """Return the parser. Each subcommand sets ``run`` to its function."""
    root = _Parser(
        prog="ftgraph",
        description="Reliability analysis of fault trees, block diagrams, Markov chains and event trees.",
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
            "--initiator", metavar="NAME", help="keep only the event tree of this initiating event"
        )
        sub.add_argument(
            "--outcome", metavar="NAME", help="take the fault tree of this sequence or end state"
        )
        sub.add_argument(
            "--kind",
            choices=[each.kind for each in MODEL_CLASSES],
            help="the kind of model, if the file can hold two",
        )
        sub.add_argument(
            "--encoding", metavar="NAME", help="the encoding of text files; by default it is detected"
        )
        sub.add_argument(
            "--data", action="append", default=[], metavar="TABLE", help="apply a table of component data"
        )
        sub.add_argument(
            "--set", action="append", default=[], metavar="NAME=VALUE", help="give a parameter a value"
        )
        for key, summary in BUDGETS.items():
            sub.add_argument(flag(key), type=float, metavar="N", help=summary)
        return sub

    def add_time(sub: argparse.ArgumentParser, summary: str = "by default the model's mission time") -> None:
        sub.add_argument("--time", type=time_argument, metavar="T", help=summary)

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

    sub = command(
        "analyze", analyze.run, "print the probabilities, frequencies and mean times that apply to a model"
    )
    add_time(sub)
    form = sub.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print a CSV table")
    sub.add_argument(
        "--each", action="store_true", help="solve each file as a model of its own, and print a row for it"
    )
    sub.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=A,B,...",
        help="print a row for each value of a parameter",
    )
    sub.add_argument(
        "--scheduler", metavar="ADDRESS", help="share --each or --sweep among this Dask scheduler's workers"
    )
    for key, analysis in ANALYSES.items():
        sub.add_argument(flag(key), help=analysis.help, **analysis.argument or {"action": "store_true"})
    sub.add_argument(
        "--limit",
        type=int,
        metavar="N",
        help="the most rows; by default 20 cut sets, and all components or sequences",
    )
    sub.add_argument(
        "--measure", choices=MEASURE_KEYS, metavar="KEY", help="the key of --json that --uncertainty studies"
    )
    sub.add_argument("--max-order", type=int, metavar="N", help="leave out the larger cut sets")
    sub.add_argument("--cutoff", type=float, metavar="P", help="leave out the less probable cut sets")
    sub.add_argument(
        "--life", type=time_argument, metavar="T", help="for --flight-time: the life of the aircraft"
    )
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

    command("check", check.run, "report everything that is wrong with a model")
    return root
