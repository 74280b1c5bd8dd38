"""Propagating the uncertainty of parameters."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from support import close, tree_of

import ftgraph as fg


def test_a_shared_parameter_is_drawn_once():
    law = stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=1e-3)
    shared = tree_of(
        {"top": "and a b"}, probability={"a": "p", "b": "p"}, settings={"parameters": {"p": law}}
    )
    apart = tree_of(
        {"top": "and a b"}, probability={"a": "p", "b": "q"}, settings={"parameters": {"p": law, "q": law}}
    )
    assert fg.top_event_probability(shared) == close(law.mean() ** 2)
    result = fg.uncertainty(shared, fg.top_event_probability, trials=20_000, seed=1)
    assert [result.mean, result.median, result.error_factor] == close([law.moment(2), 1e-6, 9], 0.01)
    assert fg.uncertainty(apart, fg.top_event_probability, trials=20_000, seed=1).mean == close(
        law.mean() ** 2, 0.02
    )


def test_latin_hypercube_fills_every_stratum_on_any_executor():
    pair = fg.standby(*fg.copies(fg.block("pump", rate="lam"), 2)).with_parameters(
        {"lam": stats.uniform(1, 1)}
    )
    result = fg.uncertainty(pair, fg.mttf, trials=50, seed=2)
    assert sorted(np.floor((2 / result.samples - 1) * 50)) == list(range(50))
    with ThreadPoolExecutor(3) as pool:
        assert (
            fg.uncertainty(pair, fg.mttf, trials=50, seed=2, executor=pool).samples == result.samples
        ).all()


def test_uncertainty_refuses_what_it_cannot_draw():
    with pytest.raises(fg.ModelError, match="No parameter is uncertain"):
        fg.uncertainty(fg.block("a", rate=1), fg.mttf)
    wide = fg.block("a", probability="p").with_parameters({"p": stats.norm(0.5, 1)})
    with pytest.raises(fg.ModelError, match=r"probability of 'a'.*stays in range"):
        fg.uncertainty(wide, fg.reliability, seed=1)
    with pytest.raises(fg.ModelError, match="nested"):
        fg.uncertainty(fg.block("outer", lifetime=wide), fg.reliability)
