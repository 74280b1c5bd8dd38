"""Symmetry reduction where identical modules share spares or triggers."""

import re

import brute_force as brute
import pytest
from hypothesis import given, settings
from reference_chain import Reference
from support import ROOT, close

import ftgraph as fg
from ftgraph.statespace import symmetry

pytestmark = pytest.mark.filterwarnings("ignore::ftgraph.FtgraphWarning")


def states(model):
    return int(re.search(r"chain of ([\d,]+) state", fg.explain(model))[1].replace(",", ""))


def lines_on_buses(rng, lines, width):
    """Return identical lines of spare gates, with shared spares and triggers, and some features that spoil it."""
    tree, spare = fg.FaultTree(), {"rate": 1, "dormancy": rng.choice([0, 0.5])}
    repair = rng.choice([{}, {}, {"repair_rate": 2}])
    unit = rng.choice([{"rate": 1}, {"rate": 1}, {"rate": 1, **repair}, {"probability": 0.3}])
    common_spare, kind = rng.random() < 0.4, rng.choice(["and", "or", "pand"])
    success = rng.choice([1, 1, 0.8])
    slots = [(line, place) for line in range(lines) for place in range(width)]
    for line, place in rng.sample(slots, len(slots)):
        own = "s" if common_spare else f"s{line}"
        tree.add_gate(f"g{line}{place}", "spare", [f"m{line}{place}", own], switch_success=success)
        tree.add_event(f"m{line}{place}", **unit)
        if "rate" not in tree.nodes[own]:
            tree.add_event(own, **spare, **repair)
    for line in range(lines):
        tree.add_gate(f"line{line}", kind, [f"g{line}{place}" for place in range(width)])
    tree.add_gate("top", "atleast", [f"line{line}" for line in range(lines)], k=rng.randint(1, lines))
    chance, by_line = rng.choice([1, 1, 0.5]), rng.random() < 0.3
    for place in range(rng.choice([0, 1, width])):
        tree.add_event(f"bus{place}", rate=0.5)
        dependents = [f"m{line}{place}" for line in rng.sample(range(lines), lines)]
        for listed in [[each] for each in dependents] if by_line else [dependents]:
            tree.add_dependency(f"bus{place}", listed, chance)
    return tree


@settings(max_examples=60)
@given(brute.seeds)
def test_the_reduced_chain_has_the_measures_of_the_whole(rng):
    tree = lines_on_buses(rng, *rng.choice([(2, 2), (2, 2), (3, 1), (1, 3)]))
    whole = fg.to_markov_chain(tree)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(symmetry, "_FEWEST_TO_SEARCH", 0)
        for measure in (fg.unreliability, fg.unavailability):
            assert measure(tree, 0.7, method="markov") == close(measure(whole, 0.7))


def test_gates_that_share_a_spare_are_interchangeable(either_way, monkeypatch):
    tree = fg.FaultTree()
    tree.add_gate("top", "atleast", [f"g{i}" for i in range(4)], k=3)
    tree.add_event("s", rate=2)
    for i in range(4):
        tree.add_gate(f"g{i}", "spare", [f"m{i}", "s"])
        tree.add_event(f"m{i}", rate=1)
    monkeypatch.setattr(symmetry, "_FEWEST_TO_SEARCH", 0)
    # All up; then 0, 1 or 2 gates down with the spare in use, 1 or 2 with it failed; and the failed state.
    assert states(tree) == 7
    assert fg.mttf(tree) == close(Reference(tree).mttf())


def test_lines_that_share_their_buses():
    tree = fg.read(ROOT / "tests" / "samples" / "shared-buses.dft")
    with fg.options(max_states=100_000):
        # The value of the chain that is generated without these symmetries, which has millions of states.
        assert fg.unreliability(tree, 1) == close(0.00249588606, 1e-8)
