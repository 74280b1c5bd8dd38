"""Plans with several outputs, and the formulas that are built from plans."""

import brute_force as brute
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from reference_chain import Reference, random_dependent_tree
from scipy import linalg
from support import close

import ftgraph as fg
from ftgraph.lowering.lower import lower
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import as_times


def solve_all_gates(tree, t):
    """Return the probability that each gate is down, from one plan that has them all as outputs."""
    system = lower(tree)
    gates = {node.name: index for index, node in enumerate(system.nodes) if node.inputs}
    names = sorted(gates, key=lambda name: name != tree.top)
    builder = SolverBuilder(Question.STATE)
    plan = builder.planner.plan(system.with_outputs(gates[name] for name in names))
    solvers = {name: builder.for_output(plan, place) for place, name in enumerate(names)}
    return {
        name: each.probabilities(Parameters(None), as_times([t]))[0].item() for name, each in solvers.items()
    }


@settings(max_examples=30)
@given(brute.seeds)
def test_several_outputs_of_static_logic(rng):
    tree = brute.random_tree(rng, brute.COHERENT + brute.NEGATING, brute.mixed)
    for name, probability in solve_all_gates(tree, 0.5).items():
        assert probability == close(brute.down_probability(tree, 0.5, name))


@settings(max_examples=6)
@given(brute.seeds)
def test_several_outputs_of_a_dependent_system(rng):
    tree = random_dependent_tree(
        rng, lambda rng: {"rate": rng.uniform(0.5, 2), "repair_rate": 3}, ["and", "or"]
    )
    tree.graph.update(repair_crews=1, stops_when_down=rng.random() < 0.5)
    reference = Reference(tree)
    distribution = linalg.expm(0.5 * np.array(reference.generator(False).tolist(), float))[0]
    for name, probability in solve_all_gates(tree, 0.5).items():
        down = [reference.is_down(name, *state[:3]) for state in reference.states]
        assert probability == close(distribution[down].sum(), 1e-8)


def test_a_wide_ring_has_a_formula():
    ring = fg.consecutive(8, *fg.copies(fg.block("relay", probability="q"), 9), circular=True)
    # Any eight of nine in a ring are neighbours.
    formula = fg.symbolic.reliability(ring).subs(sympy.Symbol("q", positive=True), 0.5)
    assert float(formula) == pytest.approx(1 - 10 / 2**9)
