import contextlib
import math
import random
import warnings

import networkx as nx
import numpy as np
import pytest
from random_models import random_model
from scipy.linalg import expm

import ftgraph as fg
from ftgraph.engines.markov.cutoff import Cutoff
from ftgraph.engines.markov.explore import MERGE
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query
from ftgraph.solvers.remaining_life import longest_life, longest_return
from ftgraph.solvers.restarts import Restarts
from ftgraph.solvers.truncation import truncation_bounds
from ftgraph.statespace.generation import StateSpaceBuilder

pytestmark = pytest.mark.filterwarnings("ignore::ftgraph.FtgraphWarning")
TIMES = np.array([0.0, 0.01, 1.5])


def steps(model, times, budget):
    found = []
    with fg.options(max_states=budget), contextlib.suppress(fg.TooLargeError):
        for pair in truncation_bounds(Query(model, Question.FIRST_PASSAGE), times):
            found.append(pair)
    return found


def reliable_tree(seed):
    """Return a tree whose repairs are quick, so that few of its states are likely."""
    rng, tree = random.Random(seed), fg.FaultTree()
    tree.graph["repair_crews"] = rng.randint(1, 3)
    names = [f"e{i}" for i in range(6)]
    for name in names:
        life = {"rate": rng.uniform(0.001, 0.05)} if rng.random() < 0.9 else {"lifetime": fg.Erlang(2, 0.1)}
        tree.add_event(name, repair_rate=rng.uniform(0.5, 5), dormancy=rng.choice([0, 0.5]), **life)
    for gate, inputs in {"left": names[:3], "right": names[3:]}.items():
        kind = rng.choice(["and", "atleast", "pand", "spare", "load_sharing", "consecutive", "xor"])
        keywords = {"k": 2} if kind in ("atleast", "consecutive") else {}
        if kind == "load_sharing":
            keywords["factors"] = {2: 3.0, 1: 0.5}
        tree.add_gate(gate, kind, inputs[:2] if kind == "xor" else inputs, **keywords)
    tree.add_gate("top", rng.choice(["and", "or"]), ["left", "right"])
    return tree


def model_of(seed):
    return reliable_tree(seed) if seed % 3 == 0 else random_model(seed)


@pytest.mark.parametrize("seed", range(90))
@pytest.mark.parametrize("times", [None, TIMES], ids=["mttf", "unreliability"])
def test_every_step_holds_the_exact_value_and_the_last_meets_it(seed, times):
    model = model_of(seed)
    try:
        with fg.options(max_states=1000):
            exact = fg.mttf(model) if times is None else fg.unreliability(model, times)
        ample = steps(model, times, 100_000)
    except (fg.ConversionError, fg.TooLargeError, fg.SolverError, fg.ModelError):
        pytest.skip("The model has no small Markov chain.")
    for low, high in [*steps(model, times, 2), *steps(model, times, 7), *ample]:
        assert np.all(low <= exact * (1 + 1e-8)) and np.all(exact <= high * (1 + 1e-8))
    for low, high in ample[-1:]:
        assert low == pytest.approx(exact, rel=1e-7, abs=0) and high == pytest.approx(exact, rel=1e-7, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_no_state_outlasts_the_bounds_on_the_remaining_life(seed):
    query = Query(reliable_tree(seed), Question.FIRST_PASSAGE)
    builder = StateSpaceBuilder(query.compiled.system, query.parameters)
    chain = builder.numeric_chain(MERGE, "").chain
    generator = (np.diag(chain.exits()) - chain.dense())[:-1, :-1]
    if (life := longest_life(builder)) < 1e12:
        assert np.linalg.solve(generator, np.ones(len(generator))).max() <= life * (1 + 1e-4)
    if (to_return := longest_return(builder)) < math.inf:
        assert np.linalg.solve(generator[1:, 1:], np.ones(len(generator) - 1)).max() <= to_return


@pytest.mark.parametrize("seed", range(12))
def test_starting_anew_is_pessimistic_and_closer_than_failing(seed):
    rng, tree = random.Random(seed), fg.FaultTree(repair_crews=1 + seed % 2)
    names, scale = [f"e{i}" for i in range(7)], rng.choice([1e-4, 1e-3, 1e-2])
    for name in names:
        tree.add_event(name, rate=scale * rng.uniform(0.1, 1), repair_rate=rng.choice([0.5, 1, 5]))
    for gate in "abc":
        tree.add_gate(gate, "atleast", rng.sample(names, 5), k=rng.randint(3, 4))
    tree.add_gate("top", "or", list("abc"))
    query, times = Query(tree, Question.FIRST_PASSAGE), np.array([0.5, 30.0, 1000.0])
    builder = StateSpaceBuilder(query.compiled.system, query.parameters)
    exact, restarts = fg.unreliability(tree, times), Restarts.of(builder)
    for likelihood in (0.5, 1e-2, 1e-4, 1e-6):
        found = builder.numeric_chain(MERGE, "", Cutoff(min_likelihood=likelihood)).exploration
        if (chain := restarts.pessimistic_chain(found)) is not None:
            closer, harsh = (
                np.array([expm((each.dense() - np.diag(each.exits())) * t)[0, -2:].sum() for t in times])
                for each in (chain, found.chain)
            )
            assert np.all(exact <= closer * (1 + 1e-6)) and np.all(closer <= harsh * (1 + 1e-6))


def test_a_shared_crew_gets_close_bounds_from_few_states():
    # Three of 12 units must fail. The rates differ by too little to matter, but enough to hide the symmetry.
    rate, repair, count = 1e-5, 0.1, 12
    pairs = [fg.block(f"u{i}", rate=rate * (1 + i * 1e-12), repair_rate=repair) for i in range(count)]
    idle = fg.parallel(*[fg.block(f"v{i}", rate=1e-9 * (i + 1), repair_rate=repair) for i in range(20)])
    model = fg.series(fg.k_out_of_n(count - 2, *pairs), idle)
    model.graph["repair_crews"] = 1
    stage = expected = 0.0
    for down in range(3):
        stage = (1 + repair * stage) / ((count - down) * rate)
        expected += stage
    with fg.options(max_states=3000), warnings.catch_warnings():
        warnings.simplefilter("error")
        low, high = fg.mttf_bounds(model)
    assert low <= expected * (1 + 1e-5) and expected * (1 - 1e-5) <= high <= 1.01 * low


def test_a_truncated_chain_gives_bounds_under_any_name():
    triple = fg.parallel(*fg.copies(fg.block("fan", rate=1.0), 3))
    chain = nx.relabel_nodes(fg.to_markov_chain(triple, max_failures=1), {fg.TRUNCATED: "rest"})
    with pytest.warns(fg.FtgraphWarning, match="raise max_failures"):
        assert tuple(fg.mttf_bounds(chain)) == pytest.approx((1 / 3 + 1 / 2, math.inf))
    q = -math.expm1(-1e-5)
    assert tuple(fg.unreliability_bounds(chain, 1e-5)) == pytest.approx(
        (0, 3 * q**2 - 2 * q**3), rel=1e-7, abs=0
    )


def test_a_model_with_no_markov_form_is_refused_by_name():
    model = fg.parallel(*fg.copies(fg.block("pump", lifetime=fg.Weibull(2, 100), repair_rate=1), 2))
    model.graph["repair_crews"] = 1
    with pytest.raises(fg.ConversionError, match=r"pump.*no Markov form"):
        fg.mttf_bounds(model)
