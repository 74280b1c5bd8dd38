"""Results read well when they are printed, and stay the tuples and mappings that they were."""

import math
import pickle
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ftgraph as fg
from ftgraph.results.bounds import Bounds


def plant():
    a, b, c = (fg.block(name, rate=rate) for name, rate in zip("abc", (1, 1, 2), strict=True))
    return fg.series(a, fg.parallel(b, c))


def test_path_lists_its_failures_and_stays_a_triple():
    paths = list(fg.failure_paths(plant()))
    assert [path.failures for path in paths] == [("c", {"a", "b"}), ("a",), ("b", {"a", "c"})]
    for path in (paths[0], pickle.loads(pickle.dumps(paths[0]))):
        assert path == ((0, 2, fg.FAILED), 0.5, 0.75) and path.failures == ("c", {"a", "b"})
        assert (
            str(path)
            == "0 (all up) -> 2 (c failed) -> FAILED (by a or b): probability 0.5, mean duration 0.75"
        )
    apart = fg.failure_paths(fg.to_markov_chain(plant(), "first-failure"))
    assert {"".join(path.failures) for path in apart} == {"a", "ba", "bc", "ca", "cb"}
    assert {path.failures for path in fg.failure_paths(fg.to_markov_chain(plant(), lump=True))} == {()}


def test_failures_begin_with_what_starts_failed():
    model = fg.parallel(fg.block("z", probability=0.5), fg.block("a", rate=1))
    assert [path.failures for path in fg.failure_paths(model)] == [("z", "a")]


@given(st.floats(1e-300, 1e300))
def test_printed_bounds_still_hold(value):
    low, high = map(Decimal, str(Bounds(value, value)).split(" to "))
    assert low <= Decimal(repr(value)) <= high <= low * Decimal("1.00001")


def test_bounds_and_estimates():
    model = fg.block("a", probability=0.25)
    assert repr(fg.probability_bounds(model)) == "Bounds(low=0.249999, high=0.250001)"
    assert str(fg.probability_bounds(model, [1, 2])) == "[0.249999, 0.249999] to [0.250001, 0.250001]"
    assert str(fg.Estimate(1 / 3, 1e-7, 1 - 1e-8)) == "0.333333 (from 1e-7 to 0.99999999)"


@pytest.mark.parametrize("t", [math.log(2), [0, 1], range(100)])
def test_states_are_shown_by_what_has_failed(t):
    found = fg.state_probabilities(fg.to_markov_chain(plant()), t)
    assert set(found) == {0, 1, 2, fg.FAILED}
    for text in (str(found), repr(pickle.loads(pickle.dumps(found))), found._repr_html_()):
        assert all(words in text for words in ("all up", "b failed", "c failed"))


def test_many_sets_are_counted_and_names_stay_text():
    cells = fg.k_out_of_n(21, *fg.copies(fg.block("cell\x1b", rate=1), 40))
    text = str(fg.minimal_cut_sets(cells))
    assert text.startswith("137,846,528,820 minimal sets: the 25 smallest\n")
    assert len(text.splitlines()) == 27 and "\x1b" not in text
