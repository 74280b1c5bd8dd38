"""The expected and the accumulated reward, against closed forms and high precision."""

import json
import math
import random

import mpmath
import networkx as nx
import numpy as np
import pytest
from builders import earning_pair, random_reward_chain

import ftgraph as fg
from ftgraph.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def exactly(value, rtol=1e-9):
    return pytest.approx(value, rel=rtol, abs=0)


def unit(rate, repair, up=None, down=None, on_failure=None):
    chain = fg.MarkovChain()
    chain.add_state("up", initial=True, reward=up)
    chain.add_state("down", up=False, reward=down)
    chain.add_transition("up", "down", rate, reward=on_failure)
    chain.add_transition("down", "up", repair)
    return chain


def test_the_output_of_a_repairable_pair():
    chain = earning_pair()
    assert fg.expected_reward(chain, 100) == exactly(99.196291811)
    assert fg.expected_reward(chain) == exactly(99.196236032)
    assert fg.accumulated_reward(chain, 100) == exactly(9927.774746)
    assert fg.accumulated_reward(chain, until_failure=True) == exactly(5110000)


def test_the_output_less_the_cost_of_repairs():
    chain = earning_pair(-500)
    chain.graph["mission_time"] = 100
    assert fg.accumulated_reward(chain) == exactly(9838.6710037)
    assert fg.expected_reward(chain) == exactly(98.206234072)
    # Of the 101 visits to "one", 100 end in a repair.
    assert fg.accumulated_reward(chain, until_failure=True) == exactly(5110000 - 100 * 500)


def reference(chain, t, until_failure):
    """Return the rate and the total, from the exponential of the generator with the earnings as one more column."""
    size = len(chain)
    with mpmath.workdps(60):
        matrix = mpmath.zeros(size + 1)
        for state, held in chain.nodes.items():
            if held["up"] or not until_failure:
                matrix[state, size] = held.get("reward", 0)
                for target, edge in chain.succ[state].items():
                    matrix[state, target] = edge["rate"]
                    matrix[state, state] -= edge["rate"]
                    matrix[state, size] += mpmath.mpf(edge["rate"]) * edge.get("reward", 0)
        power = mpmath.expm(matrix * t)
        return float((power * matrix)[0, size]), float(power[0, size])


@pytest.mark.parametrize("seed", range(30))
def test_random_chains_agree_with_high_precision(seed):
    rng = random.Random(seed)
    chain, t = random_reward_chain(rng, rng.choice([1, 6])), 10 ** rng.uniform(-4, 10)
    rate, total = reference(chain, t, False)
    assert fg.expected_reward(chain, t) == pytest.approx(rate, rel=1e-9, abs=1e-40)
    assert fg.accumulated_reward(chain, t) == exactly(total)
    assert fg.accumulated_reward(chain, t, until_failure=True) == exactly(reference(chain, t, True)[1])


@pytest.mark.parametrize("seed", range(12))
def test_the_total_is_finite_where_the_long_run_rate_is_zero(seed):
    chain = random_reward_chain(random.Random(seed))
    rate, total = reference(chain, 10**5, False)
    for held in chain.nodes.values():
        held["reward"] = held.get("reward", 0) - rate
    totals = fg.accumulated_reward(chain, [1e15, math.inf])
    assert totals.tolist() == pytest.approx([total - rate * 1e5] * 2, rel=1e-8, abs=1e-9)


def test_closed_classes_whose_gains_and_losses_cancel():
    chain = fg.MarkovChain.from_matrix([[0, 1, 1], [0, 0, 0], [0, 0, 0]])
    nx.set_node_attributes(chain, {0: 6, 1: 5, 2: -5}, "reward")
    assert fg.accumulated_reward(chain, math.inf) == exactly(3)


def test_infinite_totals():
    assert fg.accumulated_reward(unit(1, 3, 1, -2), math.inf) == math.inf
    assert fg.accumulated_reward(unit(1, 3, 1, -4), math.inf) == -math.inf
    assert fg.accumulated_reward(unit(0, 3, -1), until_failure=True) == -math.inf
    assert fg.accumulated_reward(unit(0, 3, 0, 1), math.inf) == 0


def test_small_values_and_long_horizons():
    assert fg.accumulated_reward(unit(1e-30, 0, down=1), 1e-3) == exactly(0.5e-36)
    assert fg.expected_reward(unit(1e-30, 1e6, down=-1e-20)) == exactly(-1e-56)
    assert fg.accumulated_reward(unit(1e6, 0, up=1), 1e60) == exactly(1e-6)
    assert fg.accumulated_reward(unit(1e-9, 1e3, on_failure=1), 1e18) == exactly(1e9)


def test_rates_that_vary():
    chain = unit("2*t", 0, up=1, on_failure=10)
    assert fg.expected_reward(chain, 1.5) == exactly(31 * math.exp(-2.25))
    assert fg.expected_reward(chain) == 0
    expected = [math.sqrt(math.pi) / 2 * math.erf(t) - 10 * math.expm1(-t * t) for t in (0, 1.5, math.inf)]
    assert fg.accumulated_reward(chain, [0, 1.5, math.inf]).tolist() == exactly(expected)
    assert fg.accumulated_reward(unit("0.5/sqrt(t)", 0, on_failure=1), 4) == exactly(-math.expm1(-2))


@pytest.mark.parametrize(
    ("reward", "t", "total"),
    [
        ("exp(-t/20)", math.inf, 15 + 0.25 / 4.05),
        ("t < 50", math.inf, 37.5 + 1 / 16),
        ("(t > 1000)*(t < 1000.5)", 1e6, 0.375),
        ("sin(t)", 10 * math.pi, 0.25 / 17),
        ("1/(1 + t)", math.inf, math.inf),
        ("-t", math.inf, -math.inf),
    ],
)
def test_rewards_that_vary(reward, t, total):
    assert fg.accumulated_reward(unit(1, 3, reward), t) == exactly(total)


def test_limits_of_rewards_that_vary():
    assert fg.expected_reward(unit(1, 3, "t/(1 + t)")) == exactly(0.75)
    assert fg.accumulated_reward(unit(2, 3, "t"), until_failure=True) == exactly(0.25)
    for reward in ("sin(t)", "mod(t, 24) < 12"):
        with pytest.raises(fg.SolverError, match="Give a time"):
            fg.expected_reward(unit(1, 3, reward))
    with pytest.raises(fg.SolverError, match="Give a time"):
        fg.accumulated_reward(unit(1, 3, "exp(2*t)"), until_failure=True)


@pytest.mark.parametrize(("a", "b"), [(1, 3), (0, 2), (0, 0)])
@pytest.mark.parametrize("symbolic", [False, True])
def test_merged_transitions_earn_the_same(a, b, symbolic):
    first, second = ("a", "2*b") if symbolic else (a, 2 * b)
    edges = [{"rate": first, "reward": -5}, {"rate": second, "reward": "c"}, {"rate": first}]
    built = fg.MarkovChain()
    for edge in edges:
        built.add_transition(0, 1, **edge)
    for chain in (built, fg.MarkovChain(nx.MultiDiGraph([(0, 1, edge) for edge in edges]))):
        chain.add_state(0, initial=True)
        chain.add_state(1, up=False)
        chain.graph["parameters"] = {"a": a, "b": b, "c": 7}
        assert fg.expected_reward(chain, 0) == exactly(-5 * a + 14 * b)


def test_a_chain_needs_no_down_state():
    chain = fg.MarkovChain.from_matrix([[0, 1], [3, 0]])
    chain.nodes[0]["reward"] = "96 per day"
    assert fg.expected_reward(chain) == exactly(3)
    line = fg.plot(chain, fg.accumulated_reward).lines[0]
    t = line.get_xdata()
    assert line.get_ydata() == exactly(3 * t - np.expm1(-4 * t) / 4)


def test_arrays_and_sweeps():
    assert fg.accumulated_reward(unit(0, 1, 2), [[0, 1], [2, 3]]) == exactly(np.array([[0, 2], [4, 6]]))
    assert fg.expected_reward(unit(0, 1, 2), []).shape == (0,)
    swept = fg.sweep(unit(1, 3, "price"), fg.expected_reward, {"price": [-4, 8]})
    assert swept.tolist() == exactly([-3, 6])


@pytest.mark.parametrize("measure", [fg.expected_reward, fg.accumulated_reward])
def test_refusals(measure):
    pair = fg.parallel(*fg.copies(fg.block("a", rate=1, repair_rate=1), 3))
    with pytest.raises(fg.ModelError, match="to_markov_chain"):
        measure(pair, 1)
    with pytest.raises(fg.ModelError, match="no rewards"):
        measure(unit(1, 1), 1)
    with pytest.raises(fg.ModelError, match=r"reward of state 'up'.*'price' has no value"):
        measure(unit(1, 1, "price*t"), 1)
    for chain in (fg.to_markov_chain(pair, "surviving"), fg.to_markov_chain(pair, max_failures=1)):
        chain.nodes[0]["reward"] = 1
        with pytest.raises(fg.ConversionError):
            measure(chain, 1)
    with pytest.raises(fg.ConversionError, match="truncated"):
        fg.accumulated_reward(chain, until_failure=True)


@pytest.mark.parametrize("reward", [math.nan, math.inf, True, [1], "5 $", "2 h"])
def test_the_builders_refuse_what_is_no_reward(reward):
    with pytest.raises(fg.ModelError, match="reward of state 'up'"):
        unit(1, 1, reward)
    with pytest.raises(fg.ModelError, match="reward of 'up' -> 'down'"):
        unit(1, 1, on_failure=reward)


def test_the_command_and_the_report(tmp_path, capsys):
    fg.write(chain := unit(1, 3, down=-8), path := tmp_path / "chain.json")
    main(["analyze", str(path), "--time", "100", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["expected_reward"], found["accumulated_reward"]) == exactly((-2, -199.5))
    fg.report(chain, tmp_path / "chain.html", t=100)
    page = (tmp_path / "chain.html").read_text()
    assert all(text in page for text in ("Long-run reward rate", "199.5", "<figcaption>Reward rate"))
