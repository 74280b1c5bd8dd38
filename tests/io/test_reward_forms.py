"""Rewards in files, in lumped chains and in pictures."""

import math
import random

import pytest
from builders import earning_pair, random_reward_chain

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("error::ftgraph.FtgraphWarning")
SUFFIXES = [".json", ".csv", ".tsv", ".xlsx", ".dot", ".graphml"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("cost", [-500, "-5000*mu", "-500"])
def test_files_hold_rewards(suffix, cost, tmp_path):
    fg.write(earning_pair(cost), path := tmp_path / f"chain{suffix}")
    assert fg.accumulated_reward(fg.read(path), 100) == pytest.approx(9838.6710037, rel=1e-9)


@pytest.mark.parametrize("note", ["a gold star!", "gold", ["x", 1], {"a": 1}, True])
def test_a_note_under_the_name_changes_no_other_measure(note, tmp_path):
    chain = fg.MarkovChain.from_matrix([[0, 2], [1, 0]], ["a", "b"], down=["b"])
    chain.nodes["a"]["reward"] = chain.edges["a", "b"]["reward"] = note
    assert fg.mttf(chain) == fg.mttf(fg.lump(chain)) == 0.5
    fg.to_pydot(chain)
    for suffix in SUFFIXES:
        fg.write(chain, path := tmp_path / f"chain{suffix}")
        back = fg.read(path)
        assert back.nodes["a"]["reward"] == back.edges["a", "b"]["reward"] == note
    with pytest.raises(fg.ModelError, match="reward of state 'a'"):
        fg.expected_reward(chain)


def test_a_table_by_hand(tmp_path):
    path = tmp_path / "chain.csv"
    path.write_text("from;to;rate;reward\na;b;0,5;-4\na;b;0,5;\nb;a;3;\n;a;;10,5\n")
    assert fg.expected_reward(fg.read(path)) == pytest.approx(0.75 * 8.5)
    path.write_text("from,to,rate,reward\na,b,1,10-20\na,b,1,3\n")
    with pytest.warns(fg.FtgraphWarning, match="not a valid reward"):
        chain = fg.read(path)
    assert fg.mttf(chain) == 0.5
    with pytest.raises(fg.ModelError, match="10-20"):
        fg.expected_reward(chain)


def test_a_number_in_brackets_may_be_negative(tmp_path):
    (path := tmp_path / "chain.csv").write_text("from,to,rate,reward\na,b,1,(500)\n")
    with pytest.warns(fg.FtgraphWarning, match="may be negative"), pytest.raises(fg.ModelError, match="500"):
        fg.expected_reward(fg.read(path))
    fg.write(earning_pair("500"), path)
    assert fg.read(path).edges["one", "both"]["reward"] == "500"


def storm_reward(chain, question, path):
    stormpy = pytest.importorskip("stormpy")
    fg.write(chain, path)
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    model, environment = stormpy.build_model(program), stormpy.Environment()
    solver = environment.solver()
    solver.set_linear_equation_solver_type(type(solver.get_linear_equation_solver_type()).EIGEN)
    [formula] = stormpy.parse_properties(f'R{{"reward"}}=? [{question}]', program)
    found = stormpy.model_checking(model, formula, environment=environment)
    return pytest.approx(found.get_value(model.initial_states[0]), rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_storm_agrees(seed, tmp_path):
    chain, path = random_reward_chain(random.Random(seed)), tmp_path / "chain.prism"
    assert fg.accumulated_reward(chain, 3) == storm_reward(chain, "C<=3", path)
    assert fg.expected_reward(chain) == storm_reward(chain, "S", path)
    # For a total until failure, Storm needs failure to be certain and no reward to be negative.
    for held in (*chain.nodes.values(), *chain.edges.values()):
        held["reward"] = abs(held.get("reward", 0))
    if fg.mttf(chain) < math.inf:
        assert fg.accumulated_reward(chain, until_failure=True) == storm_reward(chain, 'F "down"', path)


def test_storm_reads_rewards_that_are_expressions(tmp_path):
    assert storm_reward(earning_pair("-5000*mu"), "S", tmp_path / "chain.prism") == 98.206234072


def test_prism_refuses_a_reward_that_varies(tmp_path):
    with pytest.raises(fg.FormatError, match=r"reward of 'one' -> 'both'.*varies"):
        fg.write(earning_pair("t"), tmp_path / "chain.prism")


def fans():
    return fg.to_markov_chain(fg.parallel(*fg.copies(fg.block("fan", rate=1, repair_rate=3), 3)), "all")


def test_lumping_keeps_apart_the_states_that_earn_differently():
    chain = fans()
    for source, target, edge in chain.edges(data=True):
        edge["reward"] = int(target < source)
    assert len(lumped := fg.lump(chain)) == 4
    assert fg.expected_reward(lumped) == pytest.approx(3 * 0.75)
    chain.nodes[2]["reward"] = 64
    assert len(lumped := fg.lump(chain)) == 6
    assert fg.expected_reward(lumped) == pytest.approx(3 * 0.75 + 9)


def test_lumping_keeps_the_reward_of_a_transition_inside_a_state():
    chain = fg.MarkovChain.from_matrix([[0, 2, 1], [2, 0, 1], [0, 0, 0]])
    chain.edges[0, 1]["reward"] = chain.edges[1, 0]["reward"] = "cost"
    assert len(lumped := fg.lump(chain)) == 2
    assert fg.accumulated_reward(lumped.with_parameters({"cost": -5}), math.inf) == pytest.approx(-10)


@pytest.mark.parametrize("convert", [fg.to_fault_tree, fg.to_block_diagram])
def test_a_conversion_says_that_it_leaves_rewards_behind(convert):
    chain = fans()
    chain.nodes[0]["reward"] = 1
    with pytest.warns(fg.FtgraphWarning, match="not converted"):
        convert(chain)


def test_the_picture_shows_rewards():
    source = fg.to_pydot(earning_pair(-500)).to_string()
    assert all(text in source for text in ("r = 100", "500", "reward per passage"))
