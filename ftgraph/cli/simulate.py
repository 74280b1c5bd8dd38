"""``ftgraph simulate``."""

from __future__ import annotations

from argparse import Namespace

import ftgraph as fg
from ftgraph.cli.cluster import connect
from ftgraph.cli.loading import load, one_model, refuse_event_trees
from ftgraph.cli.text import print_json, print_rows
from ftgraph.measures.table import MEASURES


def run(options: Namespace) -> None:
    """Print the estimates."""
    loaded = load(options, needs_top=True)
    refuse_event_trees(loaded, options, "Simulation")
    model = one_model(loaded, options)
    with connect(options.scheduler) as executor:
        result = fg.simulate(
            model, options.time, trials=options.trials, rtol=options.rtol, seed=options.seed, method=options.method,
            executor=executor,
        )  # fmt: skip
    facts = {
        "model": loaded.title,
        "read": loaded.facts if options.json else loaded.description,
        **({} if options.json else {"units": loaded.unit_words}),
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
