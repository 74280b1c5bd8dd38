"""A result depends on the system, and not on how it was written. `invariance.py` also makes long runs."""

import collections

import invariance
import pytest
import random_models
import reference_chain
import rewritings

import ftgraph as fg
from ftgraph.measures.table import MEASURES
from ftgraph.models import components
from ftgraph.models.gates import CONSTRAINTS, GATES, JUNCTION_GATES, KINDS
from ftgraph.models.keywords import KEYWORDS, Dimension

# Random models repeat parts and leave orders open on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::ftgraph.FtgraphWarning")


def test_the_generator_knows_every_row_of_the_tables():
    needs = {
        "random_models.VALUES": set(Dimension) - random_models.VALUES.keys(),
        "random_models.GATE_VALUES": {key for row in GATES.values() for key in row.keywords}
        - random_models.GATE_VALUES.keys(),
        "random_models.ADD_CONSTRAINT": CONSTRAINTS.keys() - random_models.ADD_CONSTRAINT.keys(),
        "random_models.JUNCTIONS": JUNCTION_GATES.keys() - random_models.JUNCTIONS.keys(),
        "invariance.TIME_POWERS": MEASURES.keys() - invariance.TIME_POWERS.keys(),
    }
    missing = {table: rows for table, rows in needs.items() if rows}
    assert not missing, f"Add an entry for each of these: {missing}"


def test_every_gate_and_keyword_is_drawn():
    drawn = set()
    for seed in range(500):
        for held in random_models.random_model(seed).nodes.values():
            drawn.update((held.get("gate"), key) for key in held)
    wanted = {(kind, key) for kind, row in KINDS.items() for key in ("gate", *row.keywords)}
    assert not (wanted | {(None, key) for key in KEYWORDS}) - drawn


def test_a_new_keyword_is_drawn_and_changes_with_the_unit_of_time(monkeypatch):
    monkeypatch.setitem(KEYWORDS, "delay", KEYWORDS["test_interval"]._replace(law=False))
    monkeypatch.setattr(components, "_BUILDER_KEYWORDS", (*components._BUILDER_KEYWORDS, "delay"))
    models = (random_models.random_model(seed) for seed in range(200))
    model, name = next((m, name) for m in models for name in m if m.nodes[name].get("delay"))
    other = rewritings.with_numbers(model, lambda number, power: number * 60**power)
    assert other.nodes[name]["delay"] == 60 * model.nodes[name]["delay"]


def faults_found(seeds=range(40)):
    return "\n".join(invariance.failures(seeds, collections.Counter(), hashed=0))


def test_a_result_that_depends_on_the_order_of_nodes_is_found(monkeypatch):
    right = fg.unreliability
    monkeypatch.setattr(invariance, "REWRITINGS", {"shuffled": rewritings.shuffled})
    monkeypatch.setattr(
        fg, "unreliability", lambda m, t, **k: right(m, t, **k) * (1 + 1e-5 * (next(iter(m)) == "e0"))
    )
    assert "shuffled: ('unreliability'" in faults_found()


def test_a_fault_that_all_forms_share_is_found(monkeypatch):
    right = fg.unavailability
    monkeypatch.setattr(invariance, "REWRITINGS", {})
    monkeypatch.setattr(fg, "unavailability", lambda m, t, **k: right(m, 0.7 * t, **k))
    found = faults_found()
    assert "reference: ('unavailability'" in found
    assert "simulation: ('unavailability'" in found


def test_the_two_precisions_of_the_reference_agree():
    tree = fg.FaultTree(repair_crews=1)
    tree.add_gate("top", "spare", ["a", "b"])
    tree.add_event("a", rate=1e-6, repair_rate=40)
    tree.add_event("b", rate=2e-6, repair_rate=1, dormancy=0.5)
    reference = reference_chain.Reference(tree)
    quick = reference.measures(2.7)
    assert (quick["unavailability"], quick["failure_frequency"]) == pytest.approx(reference.at(2.7), 1e-10, 0)


def test_results_depend_on_the_system_alone():
    tally = collections.Counter()
    checks = ["method bdd", "method markov", "reference", "simulation", "two simulations", "hash seed"]
    missing = [*rewritings.REWRITINGS, *checks, *MEASURES, *invariance.OF_COMPONENTS]
    # A new row in a table changes every model, so the run goes on until each check has compared something.
    for start in range(0, 600, 150):
        found = "\n".join(invariance.failures(range(start, start + 150), tally))
        assert not found, found
        if not (missing := [check for check in missing if not tally[check, "compared"]]):
            break
    assert missing == []


def test_a_house_event_is_in_no_cut_set_of_a_diagram(tmp_path):
    tree = fg.FaultTree()
    tree.add_gate("top", "and", ["outage", "pump"])
    tree.add_house_event("outage", True)
    tree.add_event("pump", probability=0.1)
    fg.write(fg.to_block_diagram(tree), tmp_path / "m.csv")
    diagram = fg.read(tmp_path / "m.csv")
    for model in (diagram, fg.to_fault_tree(diagram)):
        assert list(fg.minimal_cut_sets(model)) == [{"pump"}]
