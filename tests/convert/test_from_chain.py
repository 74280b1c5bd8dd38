"""A chain converts to a static model only if one is equivalent to it."""

import itertools
import math

import brute_force as brute
import pytest
from builders import chain
from hypothesis import given
from support import close, tree_of

import ftgraph as fg


def pair(structure=fg.parallel, **keywords):
    return structure(*fg.copies(fg.block("pump", rate=1e-3, **keywords), 2))


def edited():
    made = fg.to_markov_chain(pair())
    made.edges[1, fg.FAILED]["rate"] *= 2
    return made


def ordered():
    return fg.to_markov_chain(tree_of({"top": "pand a b"}, rate={"a": 1, "b": 2}), "all")


@pytest.mark.parametrize("convert", [fg.to_fault_tree, fg.to_block_diagram])
@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (chain, "do not record"),
        (edited, "state 1.*independent"),
        (ordered, "order matters"),
        (lambda: fg.lump(fg.to_markov_chain(pair())), "lumped"),
        (lambda: fg.to_markov_chain(pair(), lump=True), "lumped|independent"),
        (lambda: fg.to_markov_chain(pair(fg.standby)), "independent"),
        (lambda: fg.to_markov_chain(pair(lambda *d: fg.load_sharing(*d, factors={2: 0.5}))), "independent"),
    ],
)
def test_chain_with_no_static_form(convert, build, reason):
    with pytest.raises(fg.ConversionError, match=reason):
        convert(build())


def test_chain_with_one_crew_is_not_mistaken_for_independent():
    model = pair(repair_rate=0.1)
    model.graph["repair_crews"] = 1
    made = fg.to_markov_chain(model)
    assert fg.unavailability(fg.to_fault_tree(made)) == close(2e-4 / 1.0202)
    del made.graph["repair_crews"]
    with pytest.raises(fg.ConversionError, match="independent"):
        fg.to_fault_tree(made)


def by_hand(generated):
    """Return a chain with only what a person would write, under other names and in another order."""
    written = fg.MarkovChain(parameters=generated.graph.get("parameters", {}))
    for state, held in reversed(list(generated.nodes.items())):
        failed = {"failed": list(held["failed"])} if "failed" in held else {}
        written.add_state(f"s{state}", held["up"], held.get("initial", False), **failed)
    for source, target, rate in generated.edges(data="rate"):
        written.add_transition(f"s{source}", f"s{target}", rate)
    return written


def written(transitions, down=(), initial=None):
    """Return a chain whose states are named by their failed components. "X" is the merged down state."""
    made = fg.MarkovChain()
    for state in dict.fromkeys(state for move in transitions for state in move[:2]):
        failed = {} if state == "X" else {"failed": set(state) - {"0"}}
        start = (initial or {"0": True}).get(state, False)
        made.add_state(state, state != "X" and state not in down, start, **failed)
    for move in transitions:
        made.add_transition(*move)
    return made


def leaves(tree):
    return sum(tree.in_degree(name) for name in brute.components(tree))


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("make", [brute.random_tree, brute.random_network])
@given(brute.seeds)
def test_static_system_comes_back_from_a_written_chain(make, rng):
    model, states = make(rng, law=brute.mixed, most=6), rng.choice(["surviving", "first-failure", "all"])
    made = by_hand(fg.to_markov_chain(model, states))
    if not any(failed is not None for _, failed in made.nodes(data="failed")):
        return  # the system is down from the start
    for form in (fg.to_fault_tree(made), fg.to_block_diagram(made)):
        assert fg.unreliability(form, 0.7) == close(brute.down_probability(model, 0.7))
        assert fg.mttf(form) == close(brute.mean_life(model))
    found, expected = (set(fg.minimal_cut_sets(each)) for each in (made, model))
    if states == "surviving":  # it cannot name the components that bring the system down alone
        found, expected = ({cut for cut in cuts if len(cut) > 1} for cuts in (found, expected))
    if states == "all" or all("rate" in held for held in brute.components(model).values()):
        assert found == expected


@pytest.mark.filterwarnings("ignore:Left out")
@given(brute.seeds)
def test_repair_and_negation_come_back(rng):
    def law(rng):
        return {"rate": rng.uniform(0.1, 2), "repair_rate": rng.choice([0.5, 3.0])}

    model = brute.random_tree(rng, ["and", "or", "atleast", "xor", "nor"], law, most=5)
    tree = fg.to_fault_tree(by_hand(fg.to_markov_chain(model, "all")))
    for failed, _ in brute.combinations(dict.fromkeys(brute.components(model), 0.5)):
        assert brute.is_down(tree, failed) == brute.is_down(model, failed)
    assert fg.unavailability(tree, 0.7) == close(fg.unavailability(model, 0.7))


def nested(rng, names):
    if len(names) == 1:
        return fg.block(names[0], rate=rng.uniform(0.1, 2))
    ends = [0, *sorted(rng.sample(range(1, len(names)), rng.randint(1, min(3, len(names) - 1)))), len(names)]
    parts = [nested(rng, names[start:end]) for start, end in itertools.pairwise(ends)]
    return fg.k_out_of_n(rng.randint(1, len(parts)), *parts)


@given(brute.seeds)
def test_nested_votes_come_back_with_each_component_once(rng):
    names = rng.sample("abcdefghi", rng.randint(2, 9))
    model = nested(rng, names)
    made = by_hand(fg.to_markov_chain(model, "first-failure"))
    assert leaves(fg.to_fault_tree(made)) == len(names)
    assert len(brute.components(fg.to_block_diagram(made))) == len(names)
    assert set(fg.minimal_cut_sets(made)) == set(fg.minimal_cut_sets(model))


def test_bridge_is_one_input_of_a_vote():
    net = fg.BlockDiagram()
    for name in "abcde":
        net.add_block(name, rate=1.0)
    net.add_edges_from(["ac", "bd", "ae", "be", "ec", "ed"])
    net.add_edges_from([(fg.SOURCE, "a"), (fg.SOURCE, "b"), ("c", fg.SINK), ("d", fg.SINK)])
    model = fg.k_out_of_n(2, net, fg.block("x", rate=1.0), fg.block("y", rate=2.0))
    tree = fg.to_fault_tree(fg.to_markov_chain(model))
    assert (tree.nodes[tree.top]["gate"], tree.nodes[tree.top]["k"]) == ("atleast", 2)
    assert leaves(tree) == 2 + 8  # the bridge's cut sets have 10 members
    assert set(fg.minimal_cut_sets(tree)) == set(fg.minimal_cut_sets(model))


def test_expressions_are_read_off():
    a, b = fg.block("a", rate="1/life"), fg.block("b", rate="2*lam*t")
    spare = fg.parallel(a, b, fg.block("c", probability="p"), fg.block("d", probability=0.25))
    model = fg.series(spare, fg.block("e", rate="nu"), fg.block("f", probability="q"))
    found = brute.components(fg.to_fault_tree(by_hand(fg.to_markov_chain(model))))
    assert {name: held.get("rate", held.get("probability")) for name, held in found.items()} == {
        "a": "1/life", "b": "2*lam*t", "c": "p", "d": 0.25, "other failures": "nu", "failed at the start": "q",
    }  # fmt: skip


def test_sum_of_rates_may_be_written_in_any_way():
    moves = [
        ("0", "a", "1/m"),
        ("0", "b", "1/m"),
        ("0", "X", "1/m"),
        ("a", "X", "2/m"),
        ("b", "X", "1/(m/2)"),
    ]
    assert fg.minimal_cut_sets(written(moves)).by_order() == {1: 1, 2: 1}


@pytest.mark.parametrize("repair", [0, 3])
def test_component_that_may_start_failed(repair):
    made = written([("0", "a", "lam"), ("a", "0", repair)], ["a"], {"0": 0.75, "a": 0.25})
    made.graph["parameters"] = {"lam": 1.0}
    limit = 1 / (1 + repair)
    expected = limit + (0.25 - limit) * math.exp(-(1 + repair) * 0.5)
    assert fg.unavailability(fg.to_block_diagram(made), 0.5) == close(expected)


PAIR = [("0", "a", 1), ("0", "b", 2), ("a", "ab", 2), ("b", "ab", 1)]
MERGED = [*PAIR[:2], ("a", "X", 2), ("b", "X", 1)]
REPAIRS = [("a", "0", 5), ("b", "0", 5)]


def test_repairs_that_stop_at_the_first_failure_are_pointed_out():
    made = written(MERGED + REPAIRS)
    with pytest.warns(fg.FtgraphWarning, match="availability is not"):
        assert fg.mttf(fg.to_fault_tree(made)) == close(fg.mttf(made))


@pytest.mark.parametrize(
    ("made", "reason"),
    [
        (written([*PAIR, ("0", "ab", 0.1)], ["ab"]), "'0' -> 'ab' changes 'a', 'b' at once"),
        (written([*PAIR, ("a", "ab", 1)], ["ab"]), "'0' -> 'b', but at 3.0 in 'a' -> 'ab'"),
        (written([("0", "a", 1), ("a", "ab", 1)], ["ab"]), "state '0' has no transition in which 'b' fails"),
        (
            written([*PAIR, *REPAIRS, ("ab", "b", 5)], ["ab"]),
            "'ab' has no transition in which 'b' is repaired",
        ),
        (written([*PAIR[:2], *REPAIRS], ["a", "b"]), "state 'a' has no transition in which 'b' fails"),
        (written([*MERGED, ("a", "X", 1)]), "'a' -> 'X' has the rate 3.0, but .* 2.0"),
        (written([*MERGED, ("X", "0", 1)]), "such as 'X', do not record"),
        (written([*PAIR[:3], ("b", "ba", 1)], ["ab", "ba"]), "'ab' and 'ba' both have"),
        (written(PAIR[:3], ["b"]), "state 'ab' is up.*order matters"),
        (written(PAIR, ["ab"], {"0": 0.5, "ab": 0.5}), "state '0' has the initial probability 0.5"),
        (written(MERGED, [], {"0": 0.8, "a": 0.1, "b": 0.1}), "state '0' has the initial probability 0.8"),
    ],
)
def test_refusal_names_the_state_or_the_transition(made, reason):
    with pytest.raises(fg.ConversionError, match=reason):
        fg.to_fault_tree(made)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_written_chain_converts_after_saving(suffix, tmp_path):
    fg.write(written(MERGED), tmp_path / f"chain.{suffix}")
    found = fg.importance(fg.read(tmp_path / f"chain.{suffix}"), 1.0)
    assert found["a"].birnbaum == close(-math.expm1(-2))


def test_last_failure_on_a_path_is_read_off_the_rates():
    assert [path.failures for path in fg.failure_paths(written(MERGED))] == [("b", "a"), ("a", "b")]
    dependent = written([*MERGED, ("a", "X", 1)])
    assert [path.failures for path in fg.failure_paths(dependent)] == [("b",), ("a",)]
