"""Random dynamic trees against 50-digit arithmetic, and against Storm."""

import itertools
import math

import brute_force as brute
import pytest
from hypothesis import Phase, assume, given, settings
from reference_chain import Reference, random_dependent_tree
from storm_peer import failed_by, mean_life, storm_answers
from support import close, tree_of

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("ignore:The order in which", "ignore:Left out")
# A smaller seed gives no smaller tree.
MANY = settings(phases=[Phase.generate])
FEWER = settings(MANY, max_examples=settings().max_examples // 4)
KINDS = ["pand", "pand", "por", "por", "and", "or", "atleast"]
RULES = ["dependency", "dependency", "sequence", "mutex"]


def lasting(rng):
    return {"rate": rng.choice([0.5, 1, 2, 1e-3]), "dormancy": rng.choice([0, 0.3, 1])}


def repaired(rng):
    return lasting(rng) | ({"repair_rate": rng.choice([1, 7])} if rng.random() < 0.6 else {})


def check_against_reference(tree, t):
    reference = Reference(tree)
    assume(len(reference.states) <= 20)
    expected = [reference.mttf(), *reference.at(t, absorbing=True), *reference.at(t)]
    measures = [fg.unreliability, fg.failure_density, fg.unavailability, fg.failure_frequency]
    for model, method in [
        (tree, None),
        (tree, "markov"),
        (fg.to_markov_chain(tree), None),
        (fg.to_markov_chain(tree, lump=True), None),
    ]:
        found = [fg.mttf(model, method=method), *(measure(model, t, method=method) for measure in measures)]
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-42)


@FEWER
@given(brute.seeds)
def test_without_repair(rng):
    tree = random_dependent_tree(rng, lasting, KINDS, rng.choice([4, 4, 5]), RULES)
    check_against_reference(tree, rng.choice([0.01, 1, 5]))


@FEWER
@given(brute.seeds)
def test_with_repair(rng):
    tree = random_dependent_tree(rng, repaired, KINDS, 4, RULES)
    tree.graph.update(repair_crews=rng.choice([None, None, 1]), stops_when_down=rng.random() < 0.2)
    check_against_reference(tree, rng.choice([0.01, 1, 5]))


def test_a_chain_whose_states_all_fade_together():
    gates = {"x": "spare e3 e4", "y": "spare e2 e4", "both": "and y e0", "first": "por both x e0"}
    tree = tree_of(gates, rate={"e0": 0.001, "e1": 0.5, "e2": 1, "e3": 1, "e4": 1})
    tree.add_gate("top", "atleast", ["e1", "x", "y", "first"], k=3)
    assert fg.mttf(tree) == close(Reference(tree).mttf(), 1e-8)


def tree_with_spare_modules(rng):
    """Return a tree whose spare gates have whole subtrees as units: shared, and with spare gates inside."""
    tree, numbers = fg.FaultTree(), itertools.count()

    def event():
        tree.add_event(name := f"e{next(numbers)}", **lasting(rng))
        return name

    def gate(kind, inputs):
        tree.add_gate(name := f"g{next(numbers)}", kind, inputs)
        return name

    def unit(depth, *more_kinds):
        if not depth or rng.random() < 0.45:
            return event()
        return gate(rng.choice(["and", "or", "spare", *more_kinds]), [unit(depth - 1), unit(depth - 1)])

    # No spare has a priority gate: Storm passes over a spare that can no longer fail.
    shared = [unit(2), *[unit(1) for _ in range(rng.randint(0, 1))]]
    branches = [
        gate("spare", [unit(1, "pand", "por"), *rng.sample(shared, len(shared))])
        for _ in range(rng.randint(1, 2))
    ]
    branches += [unit(1, "pand", "por") for _ in range(rng.randint(2 - len(branches), 1))]
    rng.shuffle(branches)
    tree.top = gate(rng.choice(["and", "and", "or", "pand", "por"]), branches)
    return tree


def check_against_storm(tree, folder):
    pytest.importorskip("stormpy")
    fg.write(tree, path := folder.getbasetemp() / "random.dft")
    try:
        bounds = storm_answers(path, failed_by(1), failed_by(1, "max"), mean_life(), mean_life("max"))
    except RuntimeError as error:
        assume(
            "empty submatrix" not in str(error)
        )  # Storm's solver gives up on a few trees that it has loaded
        raise
    assume(not any(map(math.isnan, bounds)))
    for model, method in [(tree, None), (tree, "markov"), (fg.read(path), None)]:
        found = [fg.unreliability(model, 1, method=method), fg.mttf(model, method=method)]
        # The bounds are equal unless the order of dependents matters.
        for value, low, high in zip(found, bounds[::2], bounds[1::2], strict=True):
            assert low * (1 - 1e-5) - 1e-12 <= value <= high * (1 + 1e-5) + 1e-12, path.read_text()


@MANY
@given(brute.seeds)
def test_spare_modules_agree_with_storm(tmp_path_factory, rng):
    tree = tree_with_spare_modules(rng)
    assume(len(brute.components(tree)) <= 9)
    check_against_storm(tree, tmp_path_factory)


@MANY
@given(brute.seeds)
def test_gates_and_constraints_agree_with_storm(tmp_path_factory, rng):
    tree = random_dependent_tree(rng, lasting, KINDS, rng.randint(4, 7), RULES)
    for held in tree.nodes.values():
        held.pop("inclusive", None)  # Storm allows ties in every form
    check_against_storm(tree, tmp_path_factory)
