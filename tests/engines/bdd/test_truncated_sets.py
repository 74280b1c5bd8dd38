"""Cut sets and path sets that are truncated while they are built."""

import collections
import math
import random

import brute_force as brute
import pytest
from hypothesis import given
from random_sets import random_model, smallest
from support import data_file, expected_rows

import ftgraph as fg
from ftgraph.engines.bdd import truncated_sets
from ftgraph.solvers import structure_function

pytestmark = pytest.mark.filterwarnings("ignore:Left out", "ignore:.*List it once")


def tangled_tree(rng, events, gates, kinds):
    """Return a tree whose gates take their inputs from everything before them."""
    tree, names = fg.FaultTree(), [f"e{number}" for number in range(events)]
    for name in names:
        tree.add_event(name, probability=rng.choice([0.0, 1.0, *[10 ** rng.uniform(-4, 0)] * 20]))
    for number in range(gates):
        kind = rng.choice(kinds)
        count = {"not": 1, "iff": 2, "imply": 2}.get(kind) or rng.randint(2, 4)
        tree.add_gate(f"g{number}", kind, rng.sample(names, count), **brute.gate_keywords(rng, kind, count))
        names.append(f"g{number}")
    tree.add_gate("top", "or", [name for name in names[events:] if not tree.pred[name]])
    return tree


def within(sets, chance, max_order, cutoff):
    return collections.Counter(
        each
        for each in sets
        if (max_order is None or len(each) <= max_order)
        and math.prod(chance[name] for name in each) >= (cutoff or 0) * (1 - 1e-12)
    )


def random_limits(rng, sets, chance):
    cutoff = math.prod(chance[name] for name in rng.choice([(), *sorted(map(sorted, sets))])) or 1e-300
    return rng.choice([(rng.randint(0, 5), None), (None, cutoff), (rng.randint(1, 5), cutoff)])


@given(brute.seeds)
def test_truncated_sets_by_enumeration(either_way, rng):
    model, chance, down = random_model(rng)
    cuts = smallest([failed for failed in down if down[failed]])
    paths = smallest([frozenset(chance) - failed for failed in down if not down[failed]])
    works = {name: 1 - value for name, value in chance.items()}
    for function, sets, weights in [
        (fg.minimal_cut_sets, cuts, chance),
        (fg.minimal_path_sets, paths, works),
    ]:
        cutoff = math.prod(weights[name] for name in rng.sample(list(weights), min(2, len(weights)))) * 0.999
        limits = rng.choice([(rng.randint(0, 3), None), (None, cutoff), (rng.randint(1, 3), cutoff)])
        assert collections.Counter(function(model, *limits)) == within(sets, weights, *limits)


@pytest.mark.parametrize("negating", [[], ["not"] * 4, brute.NEGATING], ids=["coherent", "not", "all"])
def test_larger_trees_agree_with_the_whole_diagram(negating):
    for seed in range(25):
        rng = random.Random(seed)
        tree = tangled_tree(rng, 18, 25, ["and"] * 8 + 3 * brute.COHERENT + negating)
        chance, cuts = brute.chances(tree), set(fg.minimal_cut_sets(tree))
        limits = random_limits(rng, cuts, chance)
        found, expected = fg.minimal_cut_sets(tree, *limits), within(cuts, chance, *limits)
        assert collections.Counter(found) == expected
        assert found.by_order() == collections.Counter(map(len, expected))


def test_a_sequence_leaves_out_the_sets_that_contradict_its_successes(monkeypatch):
    """Each pair of 40 events fails the first system, unless the pair is adjacent, which would fail the second."""
    monkeypatch.setattr(structure_function, "compile_circuit", None)  # no BDD is built
    tree = fg.FaultTree()
    for number in range(40):
        tree.add_event(number, probability=0.01)
        tree.add_gate(f"pair {number}", "and", [number, (number + 1) % 40])
    tree.add_gate("fails", "atleast", range(40), k=2)
    tree.add_gate("works", "nor", [f"pair {number}" for number in range(40)])
    tree.add_gate("sequence", "and", ["works", "fails"])
    assert fg.minimal_cut_sets(tree, cutoff=1e-5).by_order() == {2: math.comb(40, 2) - 40}


def test_the_diagram_takes_over_where_it_is_quicker(monkeypatch):
    tree = tangled_tree(random.Random(1), 18, 25, ["and", "and", "or", "atleast"])
    expected = within(fg.minimal_cut_sets(tree), brute.chances(tree), 4, None)
    monkeypatch.setattr(truncated_sets, "_SLICE_STEPS", 1)
    monkeypatch.setattr(truncated_sets.TruncatedSets, "family", None)
    assert expected and collections.Counter(fg.minimal_cut_sets(tree, 4)) == expected
    with (
        fg.options(max_nodes=12),
        pytest.raises(fg.TooLargeError, match="lower max_order or a higher cutoff"),
    ):
        fg.minimal_cut_sets(tree, 4)


def test_a_cutoff_on_the_mean_keeps_sets_that_are_improbable_at_the_end():
    """Just after a proof test, all is as new. The mean of q² over the interval is about (λT)²/3."""
    tree = fg.FaultTree()
    for name in "abc":
        tree.add_event(name, rate=1e-6, test_interval=1000)
    for pair in ("ab", "bc"):
        tree.add_gate(pair, "and", list(pair))
    tree.add_gate("top", "or", ["ab", "bc"])
    counts = [len(fg.minimal_cut_sets(tree, cutoff=cutoff, t=1001, mean=True)) for cutoff in (3.2e-7, 3.4e-7)]
    assert counts == [2, 0]
    assert not fg.minimal_cut_sets(tree, cutoff=3.2e-7, t=1001)


@pytest.mark.parametrize("row", expected_rows("synthetic"), ids=lambda row: row["file"])
def test_trees_whose_diagram_is_out_of_reach(row):
    sets = fg.minimal_cut_sets(fg.read(data_file("synthetic", row["file"])), int(row["max_order"]))
    assert (
        " ".join(f"{order}:{count}" for order, count in sets.by_order().items()) == row["cut_sets_by_order"]
    )
