"""What several test files and the benchmarks share."""

import csv
import os
from pathlib import Path

import networkx as nx
import pytest

import ftgraph as fg
from ftgraph.models import Model

ROOT = Path(__file__).resolve().parents[2]
LOCAL_CLUSTER = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


def data_folder(name):
    """Return a folder of the public data sets, which are not part of this project, or None."""
    for base in (os.environ.get("FTGRAPH_DATA"), ROOT.parent / "shared" / "data"):
        if base and (Path(base) / name).is_dir():
            return Path(base) / name
    return None


def data_file(folder, name):
    """Return a file of the public data sets, or skip the test."""
    found = data_folder(folder)
    if found is None:
        pytest.skip(f"the {folder} data set is not here: set FTGRAPH_DATA to the folder that holds it")
    return found / name


def close(expected, rel=1e-9):
    """Compare by relative error alone, however small the value."""
    return pytest.approx(expected, rel=rel, abs=0)


def tree_of(gates, *, settings=None, **laws):
    """Build a tree from {"gate": "kind input input"} and, for each keyword, a dict from event to value."""
    tree = fg.FaultTree(**settings or {})
    for name, text in gates.items():
        kind, *inputs = text.split()
        tree.add_gate(name, kind, inputs)
    for event in dict.fromkeys(event for values in laws.values() for event in values):
        tree.add_event(event, **{key: values[event] for key, values in laws.items() if event in values})
    return tree


def expected_rows(folder):
    """Return the rows of a data set's table of right answers, or none without the data."""
    found = data_folder(folder)
    return list(csv.DictReader((found / "expected.csv").read_text().splitlines())) if found else []


def with_repair(tree):
    """Give the events of an Aralia tree the rates and repair times for which repairable.csv holds bounds."""
    events = sorted(name for name, held in tree.nodes.items() if "probability" in held)
    for number, name in enumerate(events):
        del tree.nodes[name]["probability"]
        tree.nodes[name]["rate"] = (1e-6, 3e-6, 1e-5, 3e-5, 2e-6)[number % 5]
        tree.nodes[name]["repair_rate"] = 1 / (4, 8, 24, 48)[number % 4]
    return tree


def grid(n, both_ways):
    """Return n × n blocks, with the source into the left column and the right column into the sink."""
    net = fg.BlockDiagram()
    mesh = nx.grid_2d_graph(n, n)
    for name in mesh:
        net.add_block(name, probability=0.1)
    net.add_edges_from(mesh.to_directed().edges if both_ways else map(sorted, mesh.edges))
    for row in range(n):
        net.add_edges_from([(fg.SOURCE, (row, 0)), ((row, n - 1), fg.SINK)])
    return net


def memory():
    """Return 1024 words of 39 bits that each tolerate one bad bit, and their controller."""
    word = fg.k_out_of_n(38, *fg.copies(fg.block("bit", rate=1e-8), 39))
    return fg.series(fg.block("controller", rate=1e-6), *fg.copies(word, 1024))


def weibull_stages():
    """Return two stages in series, each a unit that wears out and one cold spare of its kind."""
    laws = {"a": fg.Weibull(2, 1000), "b": fg.Weibull(1.5, 2000)}
    return fg.series(*(fg.standby(*fg.copies(fg.block(name, lifetime=law), 2)) for name, law in laws.items()))


def bridge():
    """Return five blocks of which the middle one passes both ways."""
    net = fg.BlockDiagram()
    for name in "abcde":
        net.add_block(name, probability=0.1)
    net.add_edges_from([(fg.SOURCE, "a"), (fg.SOURCE, "b"), ("c", fg.SINK), ("d", fg.SINK)])
    net.add_edges_from(["ac", "bd", "ae", "be", "ec", "ed"])
    return net


def content(value):
    """Return a value in a form that compares types, order, distributions and nested models."""
    if isinstance(value, Model):
        return type(value), content([value.graph, list(value.nodes.items()), list(value.edges.items())])
    if hasattr(value, "ppf"):
        return value.dist.name, value.ppf([0.1, 0.5, 0.9]).tolist()
    if isinstance(value, dict):
        return {(type(key), key): content(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value), [content(item) for item in value]
    return type(value), "nan" if value != value else value
