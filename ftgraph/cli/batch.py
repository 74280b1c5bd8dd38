"""``ftgraph analyze --each`` and ``--sweep``: many cases in one process, or on a cluster."""

from __future__ import annotations

import functools
import itertools
import math
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import ftgraph as fg
from ftgraph.cli.cluster import connect
from ftgraph.cli.findings import Findings, Row, as_columns, for_people
from ftgraph.cli.loading import Loaded, number_or_text
from ftgraph.cli.solving import load_for_analysis, solve
from ftgraph.cli.text import for_the_command, print_csv, print_json, print_message, print_rows
from ftgraph.engines.runtime.executors import submit_in_order
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import collected_warnings
from ftgraph.memory import guarded
from ftgraph.results.formatting import text_table, titled
from ftgraph.results.tables import free_column

_Result = TypeVar("_Result")
_MAX_COMBINATIONS = 100_000


class _Case(NamedTuple):
    """One model with one combination of the swept values. Once it is solved, it has ``findings`` or an ``error``."""

    file: str
    values: dict[str, Any]
    loaded: Loaded | None
    warnings: list[str]
    error: str | None = None
    findings: Findings | None = None


def run(options: Namespace) -> int:
    """Print a row for each case. The exit status is 2 if any has an error."""
    axes = _axes(options)
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    groups = [[file] for file in options.files] if options.each else [options.files]
    cases = (case for files in groups for case in _cases(options, files, combinations))
    done: list[_Case] = []
    with connect(options.scheduler) as client, progress("Models", len(groups) * len(combinations)) as report:
        for case in _solve_all(cases, options, client):
            done.append(case)
            report(len(done))
    _print_messages(done, options)
    if options.json:
        print_json([_record(case, options) for case in done])
    else:
        _print_table(done, options)
    return 2 * any(case.error is not None for case in done)


def _axes(options: Namespace) -> dict[str, list[float | str]]:
    """Return each swept parameter with its values."""
    axes: dict[str, list[float | str]] = {}
    for text in options.sweep:
        name, _, listed = (piece.strip() for piece in text.partition("="))
        values = [value.strip() for value in listed.split(",")]
        if not all(values):
            raise fg.ModelError(f"--sweep {text} lacks a value. Write it like --sweep lam=1e-4,1e-3,1e-2.")
        if name in axes:
            raise fg.ModelError(f"--sweep names {name!r} twice. List all its values in one option.")
        axes[name] = list(map(number_or_text, values))
    if (count := math.prod(map(len, axes.values()))) > _MAX_COMBINATIONS:
        raise fg.TooLargeError(
            f"--sweep gives {count:,} combinations, and the limit is {_MAX_COMBINATIONS:,}. Give fewer values, or use "
            "fg.sweep in Python."
        )
    return axes


def _cases(options: Namespace, files: Sequence[str], combinations: list[dict[str, Any]]) -> Iterator[_Case]:
    """Read some files here, since the workers of a cluster may not see them."""
    loaded, error, warnings = _attempt(lambda: load_for_analysis(options, files))
    for values in combinations:
        yield _Case(files[0], values, loaded, warnings, error)


def _attempt(work: Callable[[], _Result]) -> tuple[_Result | None, str | None, list[str]]:
    """Return a result or else an error, and the warnings. No fault in one case may stop the others."""
    with collected_warnings() as warnings:
        try:
            return guarded(work)(), None, warnings
        except fg.FtgraphError as error:
            return None, for_the_command(error), warnings
        except Exception as error:
            return None, f"ftgraph failed unexpectedly, with {error!r}.", warnings


def _solved(options: Namespace, case: _Case) -> _Case:
    if (loaded := case.loaded) is None:
        return case
    findings, error, warnings = _attempt(lambda: solve(loaded.with_values(case.values), options))
    return _Case(case.file, case.values, None, [*case.warnings, *warnings], error, findings)


def _solve_all(cases: Iterable[_Case], options: Namespace, client: Any) -> Iterator[_Case]:
    work = functools.partial(_solved, options)
    if client is None:
        yield from map(work, cases)
        return
    originals, submitted = itertools.tee(cases)
    for case, future in zip(originals, submit_in_order(work, submitted, client), strict=True):
        try:
            yield future.result()
        except Exception as error:  # as when each worker that tries this model runs out of memory
            yield case._replace(loaded=None, error=f"The cluster could not solve it: {error!r}.")


def _print_messages(cases: list[_Case], options: Namespace) -> None:
    messages: dict[tuple[str, str], None] = {}
    for case in cases:
        notes = case.findings.notes if case.findings else []
        for kind, message in [
            *(("warning", each) for each in case.warnings),
            *(("note", each) for each in notes),
        ]:
            is_placed = not options.each or message.startswith(case.file)
            messages[kind, message if is_placed else f"{case.file}: {message}"] = None
    for kind, message in messages:
        print_message(kind, message)


def _record(case: _Case, options: Namespace) -> dict[str, Any]:
    return {
        "file": case.file,
        **({"parameters": case.values} if options.sweep else {}),
        **(case.findings.values if case.findings else {}),
        "warnings": list(map(for_the_command, dict.fromkeys(case.warnings))),
        "error": case.error,
    }


def _print_table(cases: list[_Case], options: Namespace) -> None:
    rows = [(case, row) for case in cases for row in _rows(case)]
    files = {"file": [case.file for case, _ in rows]} if options.each else {}
    results = as_columns([row for _, row in rows])
    described = [dict(case.findings.facts) if case.findings else {} for case, _ in rows]
    if options.each:
        times = [case.findings and case.findings.values["time"] for case, _ in rows]
        units = [case.findings and case.findings.values["read"]["time_unit"] for case, _ in rows]
        results = {
            "time": times,
            "time_unit": units,
            **results,
            "read": [each.get("Read") for each in described],
        }
    results["error"] = [case.error and " ".join(case.error.split("\n")) for case, _ in rows]
    if not options.csv:
        files, results = titled(files), titled(for_people(results))
    swept = {
        free_column(name, {**files, **results}): [case.values[name] for case, _ in rows]
        for name in cases[0].values
    }
    columns = {**files, **swept, **results}
    if options.csv:
        print_csv(columns)
        return
    if not options.each and (facts := next(filter(None, described), None)):
        print_rows(
            (title, facts[title]) for title in ("Model", "Read", "Units", "Time") if facts[title] is not None
        )
        print()
    print(text_table(columns))


def _rows(case: _Case) -> list[Row]:
    return [{}] if case.findings is None else case.findings.totals or case.findings.rows
