"""The PRISM export, as Storm reads it."""

import pytest
from scipy import stats
from support import close

import ftgraph as fg


def storm_values(path, *formulas):
    stormpy = pytest.importorskip("stormpy")
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties(";".join(formulas), program)
    chain = stormpy.build_model(program)
    return [stormpy.model_checking(chain, each).get_value(chain.initial_states[0]) for each in properties]


def test_storm_gets_the_closed_forms_of_a_repairable_pair(tmp_path):
    pair = fg.parallel(*fg.copies(fg.block("pump", rate="`λ-1`/2", repair_rate="module"), 2))
    pair.graph["parameters"] = {"λ-1": "2*sqrt(1e-6)", "module": 0.1}
    fg.write(fg.to_markov_chain(pair), tmp_path / "pair.prism")
    found = storm_values(
        tmp_path / "pair.prism", 'S=? ["down"]', 'R{"time"}=? [F "down"]', 'P=? [F<=1000 "down"]'
    )
    assert found == close([9.802960494069e-5, 51500, 0.01904876447369], 1e-5)


def test_scattered_down_states_and_odd_names(tmp_path):
    names = ["a\nendmodule", "b", ("c", 1), "d", "e"]
    ring = [[1.0 * (j == (i + 1) % 5) for j in range(5)] for i in range(5)]
    fg.write(fg.MarkovChain.from_matrix(ring, names, down=["b", "d", "e"]), tmp_path / "ring.sm")
    assert storm_values(tmp_path / "ring.sm", 'S=? ["up"]') == close([0.4], 1e-5)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (fg.block("a", rate=1), "to_markov_chain"),
        (fg.to_markov_chain(fg.block("a", probability=0.5)), "initial distribution"),
        (fg.to_markov_chain(fg.block("a", rate="t")), "varies with time"),
    ],
)
def test_what_prism_cannot_hold_is_refused(model, words, tmp_path):
    with pytest.raises(fg.FormatError, match=words):
        fg.write(model, tmp_path / "chain.prism")


def test_what_changes_no_number_goes_into_comments(tmp_path):
    chain = fg.MarkovChain(name="pump\nendmodule", mission_time=24)
    chain.add_state("on", initial=True, label="Running")
    chain.add_state("off", up=False)
    chain.add_transition("on", "off", 0.5, label="Trips")
    fg.write(chain, path := tmp_path / "chain.prism")
    assert all(word in path.read_text() for word in ("pump", '"mission_time": 24', "Running", "Trips"))
    assert storm_values(path, 'R{"time"}=? [F "down"]') == close([2], 1e-5)


def test_what_limits_the_use_of_the_file_is_said(tmp_path):
    unit = fg.block("a", rate="lam", repair_rate=1).with_parameters({"lam": stats.uniform(0, 2)})
    with pytest.warns(fg.FtgraphWarning, match=r"(?s)'lam' is a distribution.*only for reliability"):
        fg.write(fg.to_markov_chain(unit, "surviving"), tmp_path / "chain.prism")


@pytest.mark.parametrize("zero", [0, "mu"])
def test_a_state_whose_rates_are_all_zero(zero, tmp_path):
    chain = fg.MarkovChain.from_matrix([[0, 2], [0, 0]])
    chain.graph["parameters"] = {"mu": 0}
    chain.add_transition(1, 0, zero)
    fg.write(chain, path := tmp_path / "chain.prism")
    assert storm_values(path, 'R{"time"}=? [F "down"]', 'S=? ["down"]') == close([0.5, 1], 1e-5)
