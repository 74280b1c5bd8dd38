import math

import networkx as nx
import pytest

import ftgraph as fg
from ftgraph.cli import main


def voting(count=5, needed=2):
    blocks = [fg.block(f"u{i}", rate=0.1 * (i + 1), repair_rate=2.0) for i in range(count)]
    return fg.k_out_of_n(needed, *blocks)


@pytest.mark.parametrize("states", ["surviving", "first-failure", "all"])
@pytest.mark.parametrize("k", range(4))
def test_the_kept_states_are_those_of_the_whole_chain(states, k, either_way):
    model = voting(needed=3)
    whole, short = fg.to_markov_chain(model, states), fg.to_markov_chain(model, states, max_failures=k)

    def rates(chain):
        names = {state: each.get("failed", state) for state, each in chain.nodes.items()}
        names |= {s: fg.TRUNCATED for s, n in names.items() if isinstance(n, frozenset) and len(n) > k}
        found = {}
        for source, target, rate in chain.edges(data="rate"):
            if names[source] != fg.TRUNCATED:
                found[names[source], names[target]] = found.get((names[source], names[target]), 0) + rate
        return found

    assert rates(short) == pytest.approx(rates(whole))
    assert (fg.TRUNCATED in short) == any(len(each or ()) > k for _, each in whole.nodes(data="failed"))


def test_a_large_model_builds_only_what_is_kept():
    with fg.options(max_states=500):
        assert len(fg.to_markov_chain(voting(30), max_failures=2)) == 1 + 30 + math.comb(30, 2) + 1


@pytest.mark.parametrize("lump", [False, True])
def test_too_many_failures_at_time_zero_start_in_the_truncated_state(lump):
    model = fg.parallel(*fg.copies(fg.block("valve", probability=0.1), 4))
    start = fg.to_markov_chain(model, lump=lump, max_failures=1).nodes[fg.TRUNCATED]["initial"]
    assert start == pytest.approx(1 - 0.9**4 - 4 * 0.1 * 0.9**3)


def test_lumping_keeps_the_truncated_state_apart():
    chain = fg.MarkovChain.from_matrix([[0, 1, 1], [0, 0, 0], [0, 0, 0]], down=[])
    chain.nodes[2]["truncated"] = True
    assert dict(fg.lump(chain).nodes(data="truncated")) == {0: None, 1: None, 2: True}


@pytest.mark.parametrize(
    "ask",
    [
        fg.mttf, fg.availability, fg.steady_state, fg.failure_paths, fg.to_fault_tree, fg.to_block_diagram,
        fg.minimal_cut_sets, fg.symbolic.mttf, lambda c: fg.reliability(c, 1), lambda c: fg.simulate(c, 1),
        lambda c: fg.short_time_unreliability(c, 0.01), lambda c: fg.mttf(fg.block("unit", lifetime=c)),
    ],
)  # fmt: skip
def test_exact_results_are_refused_under_any_name(ask):
    chain = nx.relabel_nodes(fg.to_markov_chain(voting(), max_failures=1), {fg.TRUNCATED: "rest"})
    with pytest.raises(fg.ConversionError, match=r"truncated.*'rest'.*mttf_bounds"):
        ask(chain)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "graphml", "dot"])
def test_files_keep_the_truncated_state(tmp_path, suffix):
    fg.write(fg.to_markov_chain(voting(), max_failures=1), tmp_path / f"chain.{suffix}")
    assert fg.read(tmp_path / f"chain.{suffix}").nodes[fg.TRUNCATED] == {"up": True, "truncated": True}


def test_the_prism_language_refuses_it(tmp_path):
    with pytest.raises(fg.FormatError, match="truncated"):
        fg.write(fg.to_markov_chain(voting(), max_failures=1), tmp_path / "chain.prism")


@pytest.mark.parametrize("k", [-1, 1.5, True, "2"])
def test_the_limit_is_a_count(k):
    with pytest.raises(fg.ModelError, match="max_failures"):
        fg.to_markov_chain(voting(), max_failures=k)


def test_the_command_truncates(tmp_path):
    source, target = str(tmp_path / "model.json"), str(tmp_path / "chain.json")
    fg.write(voting(), source)
    assert not main(["convert", source, target, "--to", "markov-chain", "--max-failures", "0"])
    assert list(fg.read(target)) == [0, fg.TRUNCATED]


def test_the_command_shows_its_bounds(tmp_path, capsys):
    fg.write(
        fg.to_markov_chain(fg.parallel(*fg.copies(fg.block("fan", rate=1), 2)), max_failures=0),
        tmp_path / "c.json",
    )
    main(["analyze", str(tmp_path / "c.json"), "--time", "1"])
    assert "to inf (guaranteed bounds)" in capsys.readouterr().out
