"""Random static models keep their measures through conversions."""

import brute_force as brute
import pytest
from hypothesis import given
from support import close

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("ignore:Left out")
STATES = ["surviving", "first-failure", "all"]


@pytest.mark.parametrize("make", [brute.random_tree, brute.random_network])
@given(brute.seeds)
def test_conversions(make, rng):
    model = make(rng, law=brute.mixed, most=6)
    tree, diagram = fg.to_fault_tree(model), fg.to_block_diagram(model)
    chain = fg.to_markov_chain(model, rng.choice(STATES))
    forms = [
        model,
        fg.to_block_diagram(tree),
        fg.to_fault_tree(diagram),
        chain,
        fg.to_markov_chain(diagram, lump=True),
    ]
    down, life = brute.down_probability(model, 0.7), brute.mean_life(model)
    for form in [*forms, fg.to_fault_tree(chain), fg.to_block_diagram(chain)]:
        assert fg.unreliability(form, 0.7) == close(down)
        assert fg.mttf(form) == close(life)
    assert fg.mttf(model, method="paths") == close(life) == fg.mttf(model, method="markov")
