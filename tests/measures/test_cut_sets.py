"""Cut sets and implicants, against enumeration, published counts and SCRAM."""

import collections
import itertools
import math
import shutil
import subprocess
from xml.etree import ElementTree

import brute_force as brute
import pytest
from hypothesis import given
from random_sets import CHANCES, random_model, smallest
from support import bridge, close, data_file, expected_rows, tree_of

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("ignore:Left out", "ignore:The .* approximation gives")


@given(brute.seeds)
def test_minimal_sets_by_enumeration(either_way, rng):
    model, chance, down = random_model(rng)
    cuts = smallest([failed for failed in down if down[failed]])
    assert set(fg.minimal_path_sets(model)) == smallest(
        [frozenset(chance) - failed for failed in down if not down[failed]]
    )
    product = {cut: math.prod(chance[name] for name in cut) for cut in cuts}
    max_order, cutoff = rng.choice([None, 1, 2, 3]), rng.choice([None, *product.values()])
    kept = {
        cut for cut in cuts if len(cut) <= (max_order or 99) and product[cut] >= (cutoff or 0) * (1 - 1e-12)
    }
    found = fg.minimal_cut_sets(model, max_order, cutoff)
    assert collections.Counter(found) == collections.Counter(kept)
    assert (len(found), found.by_order(), bool(found)) == (
        len(kept),
        collections.Counter(map(len, kept)),
        bool(kept),
    )
    assert {failed for failed in down if failed in found} == kept
    assert [product[cut] for cut in found.most_probable(3)] == close(
        sorted(map(product.get, kept), reverse=True)[:3]
    )
    assert fg.top_event_probability(model, approximation="rare-event") == close(min(sum(product.values()), 1))
    bound = 1 if 1 in product.values() else -math.expm1(sum(math.log1p(-p) for p in product.values()))
    assert fg.top_event_probability(model, approximation="mcub") == close(bound)


@given(brute.seeds)
def test_prime_implicants_by_enumeration(either_way, rng):
    tree = brute.random_tree(rng, brute.COHERENT + 2 * brute.NEGATING, most=5)
    names = list(brute.components(tree))
    up = [failed for failed, _ in brute.combinations(brute.chances(tree)) if not brute.is_down(tree, failed)]
    terms = [
        frozenset((name, value) for name, value in zip(names, values, strict=True) if value is not None)
        for values in itertools.product([None, True, False], repeat=len(names))
    ]
    expected = smallest(
        [term for term in terms if not any(all((n in failed) == v for n, v in term) for failed in up)]
    )
    found = fg.prime_implicants(tree)
    assert set(found) == expected and len(found) == len(expected)


def test_textbook_sets():
    assert len(fg.minimal_cut_sets(bridge())) == len(fg.minimal_path_sets(bridge())) == 4
    assert set(fg.minimal_cut_sets(fg.to_markov_chain(bridge()))) == set(
        map(frozenset, ["ab", "cd", "aed", "bec"])
    )
    tree = tree_of({"top": "or x y", "x": "and a b", "y": "and n c", "n": "not a"}, probability=CHANCES)
    implicants = fg.prime_implicants(tree)
    assert [dict(each) for each in implicants.most_probable(5)] == [
        {"a": False, "c": True},
        {"b": True, "c": True},
        {"a": True, "b": True},
    ]


def test_counts_past_any_machine_word():
    sets = fg.minimal_cut_sets(
        fg.k_out_of_n(101, *(fg.block(i, probability=0.5 if i < 110 else 0.25) for i in range(200)))
    )
    assert sets.count() == math.comb(200, 100) and sets.by_order() == {100: math.comb(200, 100)}
    assert frozenset(range(100)) in sets and max(sets.most_probable(1)[0]) < 110
    with pytest.raises(OverflowError, match="count"):
        len(sets)


def test_a_cutoff_is_counted_without_listing():
    model = fg.k_out_of_n(21, *(fg.block(i, probability=0.5 if i < 25 else 0.25) for i in range(40)))
    assert len(fg.minimal_cut_sets(model)) == math.comb(40, 20)
    assert len(fg.minimal_cut_sets(model, cutoff=0.5**27)) == sum(
        math.comb(15, j) * math.comb(25, 20 - j) for j in range(8)
    )


def test_what_depends_on_order_or_on_others_is_refused():
    cold = fg.standby(*fg.copies(fg.block("pump", rate=1), 2))
    assert list(fg.minimal_cut_sets(cold)) == [{"pump[1]", "pump[2]"}]
    with pytest.raises(fg.ConversionError, match="independent"):
        fg.importance(cold, 1)
    with pytest.raises(fg.ConversionError, match="pand gate 'top'"):
        fg.minimal_cut_sets(tree_of({"top": "pand a b"}, rate={"a": 1, "b": 1}))
    with pytest.raises(fg.ModelError, match="Give t"):
        fg.minimal_cut_sets(fg.block("a", rate=1), cutoff=0.1)


@pytest.mark.parametrize(
    "row", [row for row in expected_rows("aralia") if row["minimal_cut_sets"]], ids=lambda row: row["tree"]
)
def test_industrial_counts(row):
    assert fg.minimal_cut_sets(fg.read(data_file("aralia", f"{row['tree']}.xml"))).count() == int(
        row["minimal_cut_sets"]
    )


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize("name", ["chinese", "baobab2", "das9601", "isp9603"])
def test_sets_and_importance_agree_with_scram(name):
    path = data_file("aralia", f"{name}.xml")
    command = ["scram", "--bdd", "--probability", "true", "--importance", "true", "-l", "100", str(path)]
    report, tree = (
        ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout),
        fg.read(path),
    )
    assert set(fg.minimal_cut_sets(tree)) == {
        frozenset(e.get("name") for e in product) for product in report.iter("product")
    }
    ours, theirs = fg.importance(tree), report.find("results/importance")
    assert len(theirs) > 20
    for event in theirs:
        expected = [float(event.get(key)) for key in ("MIF", "CIF", "DIF", "RAW")]
        found = list(ours[event.get("name")].values())[:4]
        if any(held.get("gate") == "not" for held in tree.nodes.values()):
            # Here SCRAM's factors can have the wrong sign, as its own probabilities with the event at 0 and 1 show.
            found, expected = abs(found[0]), abs(expected[0])
        assert found == close(expected, 2e-5)
