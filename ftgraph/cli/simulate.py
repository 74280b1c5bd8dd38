"""``ftgraph simulate``."""

from __future__ import annotations

import contextlib
from argparse import Namespace
from typing import Any

import ftgraph as fg
from ftgraph.cli.files import load, title
from ftgraph.cli.text import print_json, print_rows
from ftgraph.measures.table import MEASURES


def run(options: Namespace) -> None:
    """Print the estimates."""
    model = load(options)
    with _client(options.scheduler) as executor:
        result = fg.simulate(
            model, options.time, trials=options.trials, rtol=options.rtol, seed=options.seed, method=options.method,
            executor=executor,
        )  # fmt: skip
    facts = {
        "model": title(model, options),
        "time": result.time,
        "trials": result.trials,
        "seed": result.seed,
    }
    keys = ("unreliability", "unavailability", "mttf", "mean_unavailability", "failure_frequency")
    estimates = {key: getattr(result, key) for key in keys}
    if options.json:
        print_json(facts | {key: estimate and estimate._asdict() for key, estimate in estimates.items()})
        return
    print_rows(
        (key.title(), str(value) if key == "seed" else value)
        for key, value in facts.items()
        if value is not None
    )
    print()
    rows = [
        (
            "Mean failure frequency" if key == "failure_frequency" else MEASURES[key].title,
            *(f"{number:.5g}" for number in estimate),
        )
        for key, estimate in estimates.items()
        if estimate
    ]
    print_rows([("", "Estimate", "95% from", "to"), *rows])


def _client(address: str | None) -> contextlib.AbstractContextManager[Any]:
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise fg.FtgraphError("--scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        return Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call, unused-ignore]
    except (OSError, ValueError) as error:
        raise fg.FtgraphError(f"The Dask scheduler at {address} cannot be reached: {error}") from None
