"""Open-PSA's common-cause groups, and random trees with groups and laws."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpsa_files import failing, file_of, needs_scram, scram_probability, through, xml
from scipy import stats
from support import close

import ftgraph as fg


def group(model, members, law, *factors):
    listed = "".join(f'<basic-event name="{name}"/>' for name in members)
    levels = xml(f"factors({' '.join(f'factor({factor})' for factor in factors)})")
    return (
        f'<define-CCF-group name="group" model="{model}"><members>{listed}</members>'
        f"<distribution>{xml(law)}</distribution>{levels}</define-CCF-group>"
    )


def all_three(q1, q2, q3):
    """Return the chance that three members all fail, given that of one subset of each size."""
    return q3 + (1 - q3) * (
        q2**3 + 3 * q2**2 * (1 - q2) + 3 * q2 * (1 - q2) ** 2 * q1 + (1 - q2) ** 3 * q1**3
    )


Q = failing(1)
GROUPS = [
    (group("alpha-factor", "ab", "0.01", 0.9, 0.1), 0.002 / 1.1 + (1 - 0.002 / 1.1) * (0.009 / 1.1) ** 2),
    (group("beta-factor", "ab", f"exponential({1 / 8760} T)", 0.1), 0.1 * Q + (1 - 0.1 * Q) * (0.9 * Q) ** 2),
    (group("beta-factor", "abc", "uniform-deviate(0 0.2)", "$half"), all_three(0.05, 0, 0.05)),
    (group("MGL", "abc", "0.1", 0.2, "$half"), all_three(0.08, 0.005, 0.01)),
    (group("MGL", "abc", "0.1", 0.2), all_three(0.08, 0.01, 0)),
    (group("alpha-factor", "abc", "0.14", 0.7, 0.2, 0.1), all_three(0.07, 0.02, 0.03)),
    (group("phi-factor", "abc", "0.1", 0.7, 0.2, 0.1), all_three(0.07, 0.02, 0.01)),
    (group("beta-factor", "abc", "GLM(0.1 1e-4 9e-4 T)", 0.5), all_three(0.05, 0, 0.05)),
]


def test_the_first_two_groups_are_the_textbook_cases():
    assert [round(expected, digits) for (_, expected), digits in zip(GROUPS, (6, 4), strict=False)] == [
        0.001885,
        0.3664,
    ]


@pytest.mark.parametrize("peer", [False, pytest.param(True, marks=needs_scram)])
@pytest.mark.parametrize(("text", "expected"), GROUPS, ids=range(len(GROUPS)))
def test_common_cause_groups(text, expected, peer, tmp_path):
    tree = fg.read(file_of(tmp_path, text, half="0.5"))
    again = through(tree, tmp_path / "again.xml")
    if peer:
        assert [scram_probability(tmp_path / name) for name in ("m.xml", "again.xml")] == close(
            [expected] * 2, 1e-5
        )
    else:
        assert [fg.top_event_probability(each) for each in (tree, again)] == close([expected] * 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (group("beta", "ab", "0.1", 0.1), "has the model 'beta'"),
        (group("beta-factor", "a", "0.1", 0.1), "two or more members"),
        (group("beta-factor", "ab", "0.1", 0.1, 0.2), "cannot take this factor of level 3"),
        (group("beta-factor", "ab", "0.1", 1.5), "factor of 'group' is 1.5"),
        (group("beta-factor", "aab", "0.1", 0.1), "'a' is defined twice"),
        (group("phi-factor", "ab", "0.1", "$half", 0.1), "add up to 0.6"),
        (group("MGL", "abc", "0.1", 0.1).replace("<factor>", '<factor level="3">'), "no factor of level 2"),
    ],
)
def test_bad_groups(text, words, tmp_path):
    with pytest.raises(fg.FormatError, match=words):
        fg.read(file_of(tmp_path, text, half="0.5"))


def test_a_group_that_splits_a_rate_is_not_written(tmp_path):
    tree = fg.read(file_of(tmp_path, GROUPS[1][0]))
    tree.nodes["group"]["split"] = "rate"
    with pytest.raises(fg.FormatError, match="splits its members' rate"):
        fg.write(tree, tmp_path / "again.xml")


rates = st.floats(1e-6, 1e-3) | st.sampled_from(["lam", "2*lam + `odd name`", "max(lam, 2e-4)/2"])
spans = st.floats(100, 3000)
laws = st.one_of(
    st.fixed_dictionaries(
        {"probability": st.floats(1e-3, 1) | st.just("-expm1(-lam*t)*(t > 5)/2 + mod(7.5, 2)/9")}
    ),
    st.fixed_dictionaries({"rate": rates}, optional={"repair_rate": rates, "test_interval": spans}),
    st.fixed_dictionaries({"rate": rates, "test_interval": spans, "first_test": spans}),
    st.fixed_dictionaries({"lifetime": st.builds(fg.Weibull, st.floats(0.5, 3), st.just("1/lam") | spans)}),
)


@st.composite
def stochastic_trees(draw):
    spread = st.sampled_from([1e-4, stats.lognorm(0.3, scale=1e-4), stats.uniform(1e-4, 1e-4)])
    tree = fg.FaultTree(mission_time=5432.1, parameters={"lam": draw(spread), "odd name": draw(spread)})
    shared = draw(laws)
    for name in ("pump A", "pump B", 3):
        tree.add_event(name, **shared, label=draw(st.none() | st.text(max_size=4)))
    tree.add_event("valve", **draw(laws))
    tree.add_gate("top", "atleast", list(tree), k=draw(st.integers(1, 4)))
    model, factors = draw(
        st.sampled_from([("beta", 0.1), ("mgl", [0.1, "lam"]), ("alpha", [0.8, 0.15, 0.05])])
    )
    tree.add_common_cause("all pumps", ["pump A", "pump B", 3], model, factors, "probability")
    return tree


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(stochastic_trees())
def test_a_round_trip_keeps_laws_and_groups(tmp_path_factory, tree):
    again = through(tree, tmp_path_factory.getbasetemp() / "laws.xml")
    assert dict(again.nodes(data="label")) == dict(tree.nodes(data="label"))
    assert fg.unavailability(again, [10, 5432.1]) == close(fg.unavailability(tree, [10, 5432.1]))


@needs_scram
@settings(derandomize=True, deadline=None, max_examples=20, database=None)
@given(stochastic_trees())
def test_scram_agrees_on_written_laws_and_groups(tmp_path_factory, tree):
    fg.write(tree, path := tmp_path_factory.getbasetemp() / "laws-for-scram.xml")
    assert fg.top_event_probability(tree) == close(scram_probability("--mission-time", "5432.1", path), 1e-5)
