"""Chains, standby and repair, against closed forms and 60-digit arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, sparse
from support import close, tree_of

import ftgraph as fg

LAM, MU = 1e-3, 0.1


def chain_of(transitions, down, **settings):
    chain = fg.MarkovChain(**settings)
    for number, state in enumerate(dict.fromkeys(state for move in transitions for state in move[:2])):
        chain.add_state(state, up=state not in down, initial=number == 0)
    for move in transitions:
        chain.add_transition(*move)
    return chain


def units(count=2, **law):
    return fg.copies(fg.block("unit", **{"rate": LAM, **law}), count)


def having(model, **settings):
    model.graph.update(settings)
    return model


@pytest.fixture(
    params=[
        lambda m: m,
        fg.to_fault_tree,
        lambda m: fg.to_block_diagram(fg.to_fault_tree(m)),
        fg.to_markov_chain,
        lambda m: fg.to_markov_chain(m, lump=True),
    ],
    ids=["diagram", "tree", "back", "chain", "lumped"],
)
def form(request):
    return request.param


def test_two_stages_with_cold_spares_path_by_path():
    moves = [("new", "A", "a"), ("new", "B", "b"), ("A", "AB", "b"), ("B", "AB", "a")]
    moves += [("A", "down", "a"), ("B", "down", "b"), ("AB", "down", "a"), ("AB", "down", "b")]
    chain = chain_of(moves, ["down"], parameters={"a": 1e-3, "b": 2e-3})
    paths = {path.states[1:-1]: [path.probability, path.duration] for path in fg.failure_paths(chain)}
    assert next(iter(paths)) == ("B",) and len(paths) == 4
    assert paths["A", "AB"] == close([2 / 9, 1000]) == paths["B", "AB"]
    assert paths["A",] + paths["B",] == close([1 / 9, 2000 / 3, 4 / 9, 2000 / 3])
    assert fg.mttf(chain) == close(814.8148148148) == fg.mttf(chain, method="paths")


def test_two_stages_with_cold_spares(form):
    stages = [
        fg.standby(*fg.copies(fg.block(name, rate=rate), 2)) for name, rate in [("a", 1e-3), ("b", 2e-3)]
    ]
    assert fg.mttf(form(fg.series(*stages))) == close(814.8148148148)
    assert len(list(fg.failure_paths(fg.series(*stages)))) == 4


def test_paths_are_lazy_and_their_sum_has_limits():
    chain = fg.to_markov_chain(fg.parallel(*units(12)))
    assert [path.probability for path in itertools.islice(fg.failure_paths(chain), 3)] == close(
        [1 / 479001600] * 3
    )
    with pytest.raises(fg.TooLargeError, match=r"479,001,600 paths.*default method"):
        fg.mttf(chain, method="paths")
    with pytest.raises(fg.ModelError, match=r"cycle.*default method"):
        fg.failure_paths(fg.parallel(*units(repair_rate=MU)))


@pytest.mark.parametrize(
    ("dormancy", "life"), [(1, 1500), (0, 2000), (0.2, 1833.333333333), ("d", 1833.333333333)]
)
def test_hot_cold_and_warm_standby(form, either_way, dormancy, life):
    assert fg.mttf(form(having(fg.standby(*units(dormancy=dormancy)), parameters={"d": 0.2}))) == close(life)


def test_the_warm_pair_lumps():
    chain = fg.to_markov_chain(fg.standby(*units(dormancy=0.2)))
    assert (len(chain), len(fg.lump(chain))) == (4, 3)
    assert [members for _, members in fg.lump(chain).nodes(data="members")] == [(0,), (1, 2), (fg.FAILED,)]


def test_imperfect_switches(form):
    assert fg.mttf(form(fg.standby(*units(), switch_success=0.9))) == close(1900)
    assert fg.mttf(form(fg.standby(*units(), switch=fg.block("switch", rate=1e-4)))) == close(1909.090909091)


def test_load_sharing(form):
    assert fg.mttf(form(fg.load_sharing(*units(), factors={2: 0.25}))) == close(3000)


def test_a_degrading_unit():
    chain = chain_of([("new", "dead", 1e-4), ("new", "worn", LAM), ("worn", "dead", 5 * LAM)], ["dead"])
    assert fg.mttf(chain) == close(1090.909090909)


def test_one_repairable_unit(form):
    unit = form(fg.block("unit", rate=LAM, repair_rate=MU))
    assert fg.availability(unit, 10) == close(0.9937051384116)
    assert fg.availability(unit) == close(0.990099009901)
    assert fg.reliability(unit, 100) == close(math.exp(-0.1))
    mean = LAM / (LAM + MU) * (1 + math.expm1(-(LAM + MU) * 30) / ((LAM + MU) * 30))
    assert fg.mean_unavailability(unit, [0, 30, math.inf]) == close([0, mean, LAM / (LAM + MU)])
    assert fg.mean_availability(unit, 30) == close(1 - mean)


def test_a_repairable_and_a_fatal_mode():
    chain = chain_of([("up", "repair", LAM), ("repair", "up", MU), ("up", "dead", 1e-4)], ["repair", "dead"])
    expected = {"up": 0.8967493431919, "repair": 0.008976380850503, "dead": 0.09427427595763}
    assert fg.state_probabilities(chain, 1000) == close(expected)
    assert fg.mttf(chain) == close(909.0909090909)
    with pytest.raises(fg.ModelError, match="mttf"):
        fg.mtbf(chain)


def test_stopping_when_down(form):
    model = fg.series(fg.block("a", rate=1e-3, repair_rate=0.1), fg.block("b", rate=2e-3, repair_rate=0.05))
    assert fg.availability(form(model)) == close(0.952018278751)
    assert fg.availability(form(having(model, stops_when_down=True))) == close(0.952380952381)
    assert len(fg.to_markov_chain(model)) == 3


def test_triple_modular_redundancy(form):
    assert fg.mttf(form(fg.majority(*units(3, rate=1.8e-4)))) == close(4629.62962963)
    assert fg.mttf(form(fg.majority(*units(3, rate=1.8e-4, repair_rate=0.041)))) == close(215534.9794239)


def test_a_repairable_hot_pair(form):
    pair = form(fg.parallel(*units(repair_rate=MU)))
    assert fg.unavailability(pair) == close(9.802960494069e-5)
    assert fg.failure_frequency(pair) == close(1.960592098814e-5)
    assert [fg.mean_up_time(pair), fg.mean_down_time(pair), fg.mtbf(pair)] == close([51000, 5, 51005])
    assert fg.mttf(pair) == close(51500)
    assert fg.unreliability(pair, 1000) == close(0.01904876447369)


def test_one_crew(form):
    pair = form(having(fg.parallel(*units(repair_rate=MU)), repair_crews=1))
    assert fg.unavailability(pair) == close(1.960399921584e-4)
    assert [fg.mean_up_time(pair), fg.mean_down_time(pair)] == close([51000, 10])


@pytest.mark.parametrize(("crews", "down"), [(2, 4.950249987624e-5), (1, 9.90000990001e-5)])
def test_a_repairable_cold_pair(form, crews, down):
    pair = form(having(fg.standby(*units(repair_rate=MU)), repair_crews=crews))
    assert fg.unavailability(pair) == close(down)
    assert fg.mttf(pair) == close(102000)


@pytest.mark.parametrize(
    ("n", "life", "alone"),
    [
        (2, 10.4796304229, 3.27868852459),
        (10, 2.060235205821, 0.655737704918),
        (50, 0.3828031699254, 0.1311475409836),
    ],
)
def test_a_tested_standby_bus(n, life, alone):
    found, fatal = "n*(0.1*0.05 + 0.1)", "n*0.05*0.95"
    moves = [(1, 2, "n*(0.1*0.5*0.05 + 0.8*0.1)"), (1, 3, found), (1, 4, fatal), (2, 3, 100), (3, 1, 1000)]
    moves += [(start, 4, rate) for start in (2, 3) for rate in (found, fatal)]
    assert fg.mttf(chain_of(moves, [4], parameters={"n": n})) == close(life)
    assert fg.mttf(chain_of([(1, 4, found), (1, 4, fatal)], [4], parameters={"n": n})) == close(alone)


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


@pytest.mark.parametrize("n", [1, 2, 7])
def test_equal_units_lump_to_a_count(n):
    full = fg.to_markov_chain(fg.parallel(*units(n)), "all")
    assert len(full) == 2**n
    assert [len(members) for _, members in fg.lump(full).nodes(data="members")] == [
        math.comb(n, k) for k in range(n + 1)
    ]


def test_lumping_holds_for_all_values_of_the_parameters():
    pair = having(fg.parallel(fg.block("a", rate="x"), fg.block("b", rate="y")), parameters={"x": 1, "y": 1})
    assert fg.mttf(fg.to_markov_chain(pair, lump=True).with_parameters({"y": 2})) == close(1 + 1 / 2 - 1 / 3)


def test_a_rate_that_varies_with_time():
    for model in (chain_of([("up", "down", "5e-9*t")], ["down"]), fg.block("belt", rate="5e-9*t")):
        assert fg.reliability(model, [0, 1e4]) == close([1, 0.7788007830714])
        assert fg.unreliability(model, 1e-3) == close(2.5e-15)
        assert fg.mttf(model) == close(17724.53850906)
        assert fg.hazard_rate(model, 2000) == close(1e-5)


def test_a_brief_pulse_in_a_rate_is_not_missed():
    chain = chain_of([("up", "down", "(t > 1000)*(t < 1001)*0.5")], ["down"])
    assert fg.reliability(chain, [999, 1e6, math.inf]) == close([1, math.exp(-0.5), math.exp(-0.5)])
    assert fg.mttf(chain) == math.inf


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        ("0.1*(mod(t, 168) > 167)", 1),
        ("1e-4 + 0.01*(mod(t, 720) < 8)", 0.168 + 0.24),
        ("(t/24 > 40)*(t/24 < 41)/24", 1),
        ("abs(t - 1000) < 0.5", 1),
        ("exp(-(t - 1000)^2)", math.sqrt(math.pi)),
        ("1e-4*floor(t/420)", 0.042 * 6),
        ("0.1*(sin(t/200) > 0.9999)", 0.1 * 2 * 400 * math.acos(0.9999)),
    ],
)
def test_no_pulse_is_missed_however_it_is_written(rate, hazard):
    part = fg.block("part", rate=rate)
    assert fg.reliability(part, 1680) == close(math.exp(-hazard), 1e-8)
    assert fg.simulate(part, 1680, seed=1).unreliability.value == close(-math.expm1(-hazard), 0.02)
    assert fg.mean_unavailability(fg.block("part", probability=rate), 1680) == close(hazard / 1680, 1e-8)


def test_rates_that_stop_changing_have_a_limit():
    chain = chain_of([("up", "down", "ite(t < 10, 0, 0.25)"), ("down", "up", 1)], ["down"])
    assert fg.unavailability(chain, [12, 1e30, math.inf]) == close([-0.2 * math.expm1(-2.5), 0.2, 0.2])
    # Once the belt has worn out, only the pump is left.
    pair = fg.parallel(fg.block("belt", lifetime=fg.Weibull(2, 5)), fg.block("pump", rate=1, repair_rate=3))
    assert fg.unavailability(pair, math.inf, method="markov") == close(0.25)


def test_rates_that_keep_changing_have_no_limit():
    with pytest.raises(fg.SolverError, match="no limit"):
        fg.availability(chain_of([("up", "down", "t"), ("down", "up", 2)], ["down"]))


def test_the_limit_of_a_reducible_chain():
    assert fg.steady_state(chain_of([("s", "x", 1), ("s", "y", 3)], ["x"])) == close(
        {"s": 0, "x": 0.25, "y": 0.75}
    )


def test_a_stiff_mttf(form):
    model = having(fg.parallel(*units(4, rate=1e-6, repair_rate=1)), repair_crews=1)
    assert fg.mttf(form(model)) == close(4.166687500075e22)


def test_a_stiff_horizon(form):
    assert fg.unreliability(form(fg.parallel(*units(rate=1e-9, repair_rate=1000))), 1e5) == close(
        1.999999979994e-16
    )


@pytest.mark.parametrize("method", ["bdd", "markov"])
def test_nine_of_sixteen_different_events(method):
    model = fg.k_out_of_n(8, *(fg.block(i, rate=i * 1e-4) for i in range(1, 17)))
    assert fg.mttf(model, method=method) == close(1066.012111616)
    assert fg.unreliability(model, 500, method=method) == close(0.03605314639637)
    if method == "markov":
        assert len(fg.to_markov_chain(model)) == 39_204


@pytest.mark.parametrize(
    ("n", "life", "down"), [(20, 841.8691192382, 0.08171092183315), (24, 695.4215175508, 0.1693421333039)]
)
def test_most_of_many_different_events(n, life, down):
    model = fg.k_out_of_n(n // 2, *(fg.block(i, rate=i * 1e-4) for i in range(1, n + 1)))
    for method in ["bdd", "markov"] if n == 20 else ["bdd"]:  # the benchmark solves the larger chain
        assert [fg.mttf(model, method=method), fg.unreliability(model, 500, method=method)] == close(
            [life, down]
        )


def test_eleven_of_twenty_has_a_state_for_each_surviving_combination():
    model = fg.k_out_of_n(10, *(fg.block(i, rate=i * 1e-4) for i in range(1, 21)))
    surviving = sum(math.comb(20, failed) for failed in range(11))
    with fg.options(max_states=surviving):
        assert fg.mttf(model, method="markov") == close(841.8691192382)
    with fg.options(max_states=surviving - 1), pytest.raises(fg.TooLargeError):
        fg.mttf(model, method="markov")


@pytest.mark.parametrize("rate", [LAM, MU])
def test_two_hundred_units_with_two_crews(rate):
    model = having(fg.k_out_of_n(190, *units(200, rate=rate, repair_rate=MU)), repair_crews=2)
    weights = [Fraction(1)]
    for failed in range(200):
        weights.append(weights[-1] * (200 - failed) * Fraction(rate) / (min(failed + 1, 2) * Fraction(MU)))
    with fg.options(max_states=201):
        assert len(fg.to_markov_chain(model, lump=True)) == 201
        assert fg.unavailability(model) == close(float(sum(weights[11:]) / sum(weights)))


def test_shared_spares_and_spare_subsystems(form):
    a, b, c = units(3, rate=1)
    assert fg.mttf(form(fg.parallel(fg.standby(a, c), fg.standby(b, c)))) == close(2)
    assert fg.mttf(form(fg.standby(a, fg.series(b, c)))) == close(1.5)


def test_a_spare_that_is_also_wired_in_is_active():
    tree = tree_of({"top": "and pair b", "pair": "spare a b"}, rate={"a": 1, "b": 1})
    assert fg.mttf(tree) == close(1.5) == fg.mttf(fg.to_markov_chain(tree))


def test_unclear_spares_are_refused():
    a, b, c, d = units(4)
    with pytest.raises(fg.ModelError, match=r"'unit\[3\]' is part of two units"):
        fg.mttf(fg.standby(fg.series(a, c), fg.series(b, c)))
    with pytest.raises(fg.ModelError, match="its own primary"):
        fg.mttf(fg.parallel(fg.standby(a, b), fg.standby(a, d)))


def test_density_hazard_spread_and_mission_time(form):
    pair, t = form(fg.parallel(*units())), np.array([0, 1e-6, 700, 50_000])
    one, other = np.exp(-LAM * t), -np.expm1(-LAM * t)
    assert fg.failure_density(pair, t) == close(2 * LAM * one * other)
    assert fg.hazard_rate(pair, t) == close(2 * LAM * other / (2 - one))
    assert fg.lifetime_std(pair) == close(math.sqrt(1.25) / LAM)
    assert fg.mission_time(pair, 0.99) == close(-math.log(0.9) / LAM)
    assert fg.mission_time(pair, 0.19) == close(-math.log(0.1) / LAM)
    assert (fg.mission_time(pair, 1), fg.mission_time(pair, 0)) == (0, math.inf)


def test_a_chain_cut_at_first_failure_refuses_what_it_lost():
    chain = fg.to_markov_chain(fg.parallel(*units(repair_rate=MU)), "surviving")
    assert fg.mttf(chain) == close(51500)
    for measure in (fg.availability, fg.failure_frequency, fg.mtbf, fg.steady_state):
        for cut in (chain, fg.lump(chain)):
            with pytest.raises(fg.ConversionError, match="states='all'"):
                measure(cut)


def test_independent_repair_needs_no_chain_but_first_passage_does():
    model = fg.k_out_of_n(38, *(fg.block(i, rate=LAM * (1 + i * 1e-13), repair_rate=1) for i in range(40)))
    down = LAM / (1 + LAM)
    with fg.options(max_states=100):
        assert fg.failure_frequency(model) == close(math.comb(40, 2) * down**2 * (1 - down) ** 38 * 38 * LAM)
        with pytest.raises(fg.TooLargeError, match=r"simulate.*vesely"):
            fg.unreliability(model, 1000)
        assert fg.unreliability(model, 1000, approximation="vesely") == close(
            fg.unreliability(fg.k_out_of_n(38, *units(40, repair_rate=1)), 1000), 0.02
        )


def test_vesely_is_exact_for_one_unit():
    unit = fg.block("unit", rate=LAM, repair_rate=MU)
    assert fg.reliability(unit, [0, 10, 2000], approximation="vesely") == close(np.exp([0, -0.01, -2]))
    assert fg.mttf(unit, approximation="vesely") == close(1000, 1e-8)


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


def test_a_mask_picks_the_down_states():
    rates = [[0, 1, 0], [0, 0, 2], [4, 0, 0]]
    assert fg.mttf(fg.MarkovChain.from_matrix(rates, down=np.arange(3) == 2)) == close(1.5)
    with pytest.raises(fg.ModelError, match="no state 7"):
        fg.MarkovChain.from_matrix(rates, down=7)


def test_explain_names_each_engine():
    model = fg.series(fg.standby(*units(3)), fg.block("valve", rate=LAM, repair_rate=MU))
    assert "Markov chain of 4 states" in fg.explain(model) and "BDD" in fg.explain(model)
