"""Importance measures, against enumeration and textbook values."""

import math

import brute_force as brute
import pytest
from hypothesis import given
from random_sets import CHANCES, random_model, smallest
from support import close, tree_of

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


@given(brute.seeds)
def test_importance_by_enumeration(either_way, rng):
    model, chance, down = random_model(rng)

    def probability(chance, happens=down.get):
        return math.fsum(weight for failed, weight in brute.combinations(chance) if happens(failed))

    top, cuts = probability(chance), smallest([failed for failed in down if down[failed]])
    shares = fg.fussell_vesely(model)
    for name, factors in fg.importance(model).items():
        if_down, if_up = probability(chance | {name: 1}), probability(chance | {name: 0})
        assert factors.birnbaum == pytest.approx(if_down - if_up, rel=1e-9, abs=1e-14 * max(if_down, if_up))
        if top:
            assert [factors.raw, factors.diagnostic] == close([if_down / top, chance[name] * if_down / top])
            assert factors["rrw"] == close(top / if_up if if_up else math.inf)
            assert factors.criticality == pytest.approx(
                chance[name] * (if_down - if_up) / top, rel=1e-9, abs=1e-13
            )
            holding = probability(
                chance, lambda failed, name=name: any(name in cut and cut <= failed for cut in cuts)
            )
            assert shares[name] == close(
                holding / probability(chance, lambda failed: any(cut <= failed for cut in cuts))
            )


def test_textbook_importance():
    assert fg.importance(tree_of({"top": "and a x", "x": "or b c"}, probability=CHANCES))["a"].rrw == math.inf
    tree = tree_of({"top": "or a x", "x": "and b c"}, probability=CHANCES)
    factors = fg.importance(tree)["b"]
    assert [fg.fussell_vesely(tree)["b"], factors.criticality, factors.diagnostic] == close(
        [0.3896, 0.3506, 0.4805], 2e-4
    )


def test_importance_over_time_and_far_apart_scales():
    tree = tree_of({"top": "or a x", "x": "and b c"}, rate={"a": 1, "b": 1e-20, "c": 1e-20})
    assert fg.importance(tree, [1, 2])["a"].rrw == close([-math.expm1(-1) * 1e40, -math.expm1(-2) * 0.25e40])
