"""Record what a release promises: its public interface, its files and its pickled results.

With the release installed, run ``python tests/releases/record.py NAME``, where NAME is its commit. The tests beside
this file then hold every later version to the new folder.
"""

import argparse
import csv
import inspect
import json
import pickle
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import stats

import ftgraph as fg
from ftgraph.cli.arguments import parser
from ftgraph.io.formats import read_models

FOLDER = Path(__file__).resolve().parent
TIME = 500
"""The time of the unavailabilities in values.csv."""
SUFFIXES = (".json", ".csv", ".xlsx", ".xml", ".dft", ".dot", ".graphml", ".pickle")


def releases():
    """Return the folder of each recorded release."""
    return sorted(path.parent for path in FOLDER.glob("*/values.csv"))


def load(path):
    """Return the model or the result in a file."""
    return pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else read_models([path])[0]


def value_of(model):
    """Return the number that values.csv holds: the unavailability, or an event tree's least frequency."""
    if isinstance(model, fg.EventTree):
        return min(fg.end_state_frequencies(model, t=TIME).values())
    return fg.unavailability(model, TIME)


def sample_models():
    """Return the models to save, by name. A release that adds to a format adds a model here."""
    saved = {path.stem: load(path) for folder in releases() for path in sorted(folder.glob("models/*.json"))}
    return new_models() | saved


def new_models():
    """Return a model for each thing that the formats have gained since the first release."""
    channel = fg.block(
        "channel",
        rate=1e-4,
        mttr=8,
        test_interval=200,
        diagnostic_coverage=0.6,
        test_coverage=0.9,
        capacity=50,
    )
    loop = fg.parallel(*fg.copies(channel, 2))
    loop.add_common_cause("ccf", ["channel[1]", "channel[2]"], "beta", 0.1, detected_factors=0.05)
    spares = fg.standby(*fg.copies(fg.block("fan", rate=1e-3, undeveloped=True), 3), k=2)
    rewards = fg.MarkovChain()
    rewards.add_state("up", initial=True, reward=100)
    rewards.add_state("down", up=False)
    rewards.add_transition("up", "down", 1e-3)
    rewards.add_transition("down", "up", 0.1, reward=-500)
    return {
        "loop": loop,
        "replaced": fg.block("bearing", lifetime=fg.Replaced(fg.Weibull(2.5, 1000), 200)),
        "spares": fg.to_fault_tree(spares),
        "rewards": rewards,
        "event-tree": load(FOLDER.parent.parent / "examples" / "power_loss.xml"),
    }


def sample_results():
    """Return one result of each type, by name."""
    pair = fg.parallel(fg.block("a", rate="lam"), fg.block("b", rate=2e-3)).with_parameters({"lam": 1e-3})
    chain = fg.to_markov_chain(pair)
    uncertain = pair.with_parameters({"lam": stats.lognorm(0.5, scale=1e-3)})
    field_rates = fg.estimate_rates([120, 340, 95], [4, 9, 2])
    return {
        "bounds": fg.mttf_bounds(pair),
        "flows": fg.capacity_distribution(fg.block("pump", probability=0.25, capacity=5)),
        "frequencies": fg.sequence_frequencies(new_models()["event-tree"]),
        "replacement": fg.best_replacement_age(fg.Weibull(2.5, 1000), 1, 5),
        "curve": fg.reliability(pair, [100, 500]),
        "cut_sets": fg.minimal_cut_sets(pair, t=TIME),
        "estimate": field_rates.mtbf,
        "explanation": fg.explain(pair),
        "failure_path": next(fg.failure_paths(pair)),
        "field_rates": field_rates,
        "fussell_vesely": fg.fussell_vesely(pair, TIME),
        "importance": fg.importance(pair, [100, 500]),
        "importance_factors": fg.importance(pair, TIME)["a"],
        "likeliest_sets": fg.minimal_cut_sets(pair, t=TIME).most_probable(1),
        "safety_integrity": fg.safety_integrity(fg.block("valve", rate=1e-6, test_interval=100), TIME),
        "simulation": fg.simulate(pair, TIME, trials=200, seed=1),
        "state_probabilities": fg.state_probabilities(chain, [100, 500]),
        "sweep": fg.sweep(pair, fg.mttf, {"lam": [1e-3, 2e-3]}),
        "uncertainty": fg.uncertainty(uncertain, fg.mttf, trials=5, seed=1),
    }


def plain(value):
    """Return a value as JSON holds it."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return np.asarray(value).tolist()
    if isinstance(value, frozenset):
        return sorted(value)
    if isinstance(value, str) or not np.iterable(value):
        return value
    return [plain(item) for item in value]


def contents(result):
    """Return what a result holds: its items, its public data attributes and its table."""
    names = [name for name in _public_members(result) if not callable(getattr(result, name))]
    return {
        "items": plain(result),
        "attributes": {name: plain(getattr(result, name)) for name in names},
        "table": plain(result.to_dict()) if hasattr(result, "to_dict") else None,
    }


def _public_members(value):
    """Return the public names that ftgraph's own classes give an object or a class."""
    classes = (value if inspect.isclass(value) else type(value)).__mro__
    names = {name for cls in classes if cls.__module__.startswith("ftgraph") for name in vars(cls)}
    return sorted(name for name in names.union(getattr(value, "__dict__", ())) if not name.startswith("_"))


def _signature(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # the constructor of a built-in class
        return None
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in parameters
    ]


def _members(value):
    members = {name: getattr(value, name) for name in _public_members(value)}
    return {
        name: {"parameters": _signature(each)} if callable(each) else {} for name, each in members.items()
    }


def _describe(value):
    if inspect.isclass(value):
        bases = [cls.__name__ for cls in value.__mro__[1:] if cls.__name__ in fg.__all__ or _is_foreign(cls)]
        return {"parameters": _signature(value), "bases": bases, "members": _members(value)}
    return {"parameters": _signature(value)} if callable(value) else {"value": repr(value)}


def _is_foreign(cls):
    return cls.__module__.partition(".")[0] in ("builtins", "networkx", "numpy")


def _arguments(command):
    positional = [action for action in command._actions if not action.option_strings]
    return {
        name: {
            "nargs": action.nargs,
            "default": repr(action.default),
            "required": action.required,
            "choices": None if action.choices is None else list(action.choices),
        }
        for action in command._actions
        for name in action.option_strings or [f"positional {positional.index(action)}"]
    }


def interface():
    """Return the public names with their signatures, the members of results, and the command's arguments."""
    names = {name: _describe(getattr(fg, name)) for name in fg.__all__}
    names |= {f"symbolic.{name}": _describe(getattr(fg.symbolic, name)) for name in fg.symbolic.__all__}
    root = parser()
    (commands,) = (action for action in root._actions if isinstance(action, argparse._SubParsersAction))
    return {
        "names": names,
        "results": {
            name: {
                "bases": [cls.__name__ for cls in type(result).__mro__ if _is_foreign(cls)],
                "members": _members(result),
            }
            for name, result in sample_results().items()
        },
        "commands": {"ftgraph": _arguments(root)}
        | {name: _arguments(command) for name, command in commands.choices.items()},
    }


def record_models(folder):
    """Save each sample model in every format that can hold it."""
    models, rows = sample_models(), [("file", "unavailability")]
    (folder / "models").mkdir(parents=True)
    for name, model in models.items():
        for path in (folder / "models" / f"{name}{suffix}" for suffix in SUFFIXES):
            try:
                path.write_bytes(pickle.dumps(model)) if path.suffix == ".pickle" else fg.write(model, path)
            except (fg.ConversionError, fg.FormatError):
                continue
            rows.append((path.name, f"{value_of(model):.9g}"))
    with (folder / "values.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def record_results(folder):
    """Pickle one result of each type, and note what the release itself finds in each pickle."""
    (folder / "results").mkdir(exist_ok=True)
    found = {}
    for name, result in sample_results().items():
        try:
            pickled = pickle.dumps(result)
        except (AttributeError, pickle.PicklingError) as error:
            print(f"{name} cannot be pickled: {error}", file=sys.stderr)
            continue
        (folder / "results" / f"{name}.pickle").write_bytes(pickled)
        found[name] = contents(pickle.loads(pickled))
    _write_json(folder / "results.json", found)


def _write_json(path, sections):
    """Write one line for each entry of the second level, which keeps the file short and its changes readable."""

    def lines(section):
        return ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())

    parts = (f" {json.dumps(title)}: {{\n{lines(section)}\n }}" for title, section in sections.items())
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n")


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("name", help="the release's commit")
    folder = FOLDER / arguments.parse_args().name
    warnings.simplefilter("ignore", fg.FtgraphWarning)
    if not (folder / "models").exists():
        record_models(folder)
    record_results(folder)
    _write_json(folder / "interface.json", interface())


if __name__ == "__main__":
    main()
