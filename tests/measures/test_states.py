"""State probabilities, the steady state and the matrices of a chain."""

import numpy as np
import pytest
from builders import LAM, MU, chain_of, units
from scipy import linalg, sparse
from support import close

import ftgraph as fg


def test_the_short_time_estimate():
    chain = fg.to_markov_chain(fg.parallel(*units(rate=1e-4)))
    assert list(fg.short_time_unreliability(chain, 1)) == close([1e-8, 1e-12])
    assert fg.unreliability(chain, 1) == close(9.999000058331e-9)
    estimate, bound = fg.short_time_unreliability(fg.to_markov_chain(fg.parallel(*units(repair_rate=MU))), 1)
    assert (
        estimate - bound
        < 1 - linalg.expm(np.array([[-2 * LAM, 2 * LAM], [MU, -MU - LAM]]))[0].sum()
        < estimate
    )


def test_the_limit_of_a_reducible_chain():
    assert fg.steady_state(chain_of([("s", "x", 1), ("s", "y", 3)], ["x"])) == close(
        {"s": 0, "x": 0.25, "y": 0.75}
    )


def test_matrices():
    rates = np.array([[0, 2.0, 0], [5, 0, 1], [0, 3, 0]])
    generator = rates - np.diag(rates.sum(axis=1))
    for given in (rates, generator, sparse.csr_array(rates)):
        chain = fg.MarkovChain.from_matrix(given, "xyz", down=["z"])
        assert (fg.rate_matrix(chain).toarray() == rates).all()
        assert (fg.generator_matrix(chain).toarray() == generator).all()
    assert fg.transition_matrix(chain, 0.7) == close(linalg.expm(generator * 0.7))
    assert fg.transition_matrix(chain, 0.1, first_order=True) == close(np.eye(3) + generator * 0.1)
    with pytest.raises(fg.ModelError, match="dt at most"):
        fg.transition_matrix(chain, 1, first_order=True)


def test_the_states_of_a_parallel_pair():
    chain = fg.to_markov_chain(fg.parallel(fg.block("a", rate=1e-3), fg.block("b", rate=2e-3)), states="all")
    found = {
        "".join(sorted(chain.nodes[state]["failed"])): p
        for state, p in fg.state_probabilities(chain, 500).items()
    }
    assert found == close(
        {"": 0.2231301601484, "a": 0.144749281023, "b": 0.3834004995642, "ab": 0.2487200592644}
    )
    assert fg.mttf(chain) == close(1166.666666667)
