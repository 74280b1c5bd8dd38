"""Sweeps and solving for a parameter."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import close

import ftgraph as fg
from ftgraph.solvers import builder


def model():
    return fg.series(fg.parallel(*fg.copies(fg.block("a", rate="2*lam"), 2)), fg.block("b", probability="p"))


def test_a_sweep_over_two_parameters_and_several_times():
    lam, p, t = np.geomspace(1e-9, 1, 30), np.array([0, 0.1, 1]), np.array([1.0, 50])
    swept = fg.sweep(model(), lambda m: fg.unreliability(m, t), {"lam": lam, "p": p})
    both = np.expm1(-2 * lam[:, None, None] * t) ** 2
    assert np.asarray(swept) == close(both + (1 - both) * p[:, None])
    assert list(swept.to_dict()) == ["lam", "p", "value 1", "value 2"]
    assert list(pickle.loads(pickle.dumps(swept)).parameters) == ["lam", "p"]
    assert type(swept * 2) is type(swept[1:]) is np.ndarray


def test_the_structure_is_compiled_once(monkeypatch):
    calls, compile_circuit = [], builder.compile_circuit
    monkeypatch.setattr(builder, "compile_circuit", lambda *args: calls.append(1) or compile_circuit(*args))
    swept = fg.sweep(model().with_parameters({"p": 0}), fg.mttf, {"lam": [1, 2, 4]})
    assert swept.tolist() == close([0.75, 0.375, 0.1875]) and len(calls) == 1


@pytest.mark.parametrize("form", [lambda m: m, fg.to_markov_chain])
def test_chains_follow_the_values(form):
    pair = form(fg.standby(*fg.copies(fg.block("a", rate=1, dormancy="d"), 2), switch_success="c"))
    with ThreadPoolExecutor(2) as pool:
        for executor in (None, pool):
            swept = fg.sweep(pair, fg.mttf, {"d": [0, 0.5, 1], "c": [0, 1]}, executor)
            assert np.asarray(swept) == close(np.array([[1, 2], [1, 1 + 1 / 1.5], [1, 1.5]]))


def test_a_measure_may_change_a_copy_but_not_its_model():
    def edit(m):
        m.nodes["b"]["probability"] = 0.5
        return fg.reliability(m, 0)

    assert fg.sweep(model(), lambda m: edit(m.copy()), {"lam": [1, 2, 3]}).tolist() == [0.5] * 3
    with pytest.raises(fg.ModelError, match="copy"):
        fg.sweep(model(), edit, {"lam": [1, 2, 3]})


def test_a_swept_mission_time():
    pump = fg.block("pump", rate=1)
    pump.graph["mission_time"] = "T"
    assert fg.sweep(pump, fg.reliability, {"T": [1, 1, 1, 2, 1]}).tolist() == close(
        np.exp([-1, -1, -1, -2, -1]).tolist()
    )


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"lan": [1]}, "Did you mean 'lam'"),
        ({"lam": [1, 2, -1], "p": [0]}, "rate of 'a"),
        ({"lam": 1}, "list"),
        ({}, "dict"),
    ],
)
def test_bad_sweeps(values, words):
    with pytest.raises(fg.ModelError, match=words):
        fg.sweep(model(), lambda m: fg.reliability(m, 1), values)


def test_solving_for_a_parameter():
    pump = fg.block("pump", rate="lam")
    assert fg.solve_for(pump, "lam", fg.mttf, 1e9, (0, 1)) == close(1e-9)
    assert fg.solve_for(pump, "lam", lambda m: fg.unreliability(m, 1), 1e-30, (0, 1)) == close(1e-30)
    with pytest.raises(fg.ModelError, match="Widen"):
        fg.solve_for(pump, "lam", fg.mttf, 0.1, (0.5, 1))
    with pytest.raises(fg.SolverError, match="jumps"):
        fg.solve_for(pump, "lam", lambda m: math.floor(fg.mttf(m)), 2.5, (0.1, 1))
