"""The flow through a block diagram."""

import collections
import itertools
import math

import networkx as nx
import pytest
from builders import generators
from hypothesis import given, settings
from hypothesis import strategies as st
from support import bridge, close

import ftgraph as fg


def test_a_bridge():
    net = bridge()
    nx.set_node_attributes(net, dict.fromkeys("abcde", 1), "capacity")
    assert fg.capacity_distribution(net) == close({0: 0.02152, 1: 0.32238, 2: 0.6561})


def test_repairable_units():
    units = fg.parallel(*fg.copies(fg.block("unit", rate=1e-3, repair_rate=0.1, capacity=50), 3))
    assert fg.production_availability(units, 100) == close(0.99985344089)
    assert fg.production_availability(fg.to_fault_tree(units), 100, [0, math.inf]) == close(
        [1, 0.99985344089]
    )


def test_the_generators_of_the_ieee_test_system():
    flows = fg.capacity_distribution(plant := generators())
    assert len(flows) == 3180
    assert sum(p for flow, p in flows.items() if flow < 2850) == close(0.084578060826)
    assert fg.production_availability(plant, 2850) == close(0.99484432353)


@settings(max_examples=80)
@given(st.randoms(use_true_random=True))
def test_random_networks_agree_with_enumeration(rng):
    net, names = fg.BlockDiagram(), range(rng.randint(2, 7))
    chances = {f"c{number}": rng.choice([0.1, 0.3]) for number in range(rng.randint(2, 6))}
    for name in names:
        component = rng.choice(list(chances))
        capacity = rng.choice([0.1, 0.2, 0.3, 1, 2, 2, 0, math.inf])
        net.add_block(name, component=component, probability=chances[component], capacity=capacity)
    nx.add_path(net, [fg.SOURCE, *names, fg.SINK])
    net.add_edges_from(edge for edge in itertools.permutations(names, 2) if rng.random() < 0.15)
    net.add_edges_from(
        edge for name in names for edge in ((fg.SOURCE, name), (name, fg.SINK)) if rng.random() < 0.3
    )
    expected = collections.Counter()
    for states in itertools.product([False, True], repeat=len(chances)):
        failed = dict(zip(chances, states, strict=True))
        arcs = nx.DiGraph(((start, "out"), (end, "in")) for start, end in net.edges)
        for name in names:
            tenths = (
                0 if failed[net.nodes[name]["component"]] else min(10 * net.nodes[name]["capacity"], 1000)
            )
            arcs.add_edge((name, "in"), (name, "out"), capacity=round(tenths))
        flow = nx.maximum_flow_value(arcs, (fg.SOURCE, "out"), (fg.SINK, "in"))
        weight = math.prod(p if failed[name] else 1 - p for name, p in chances.items())
        expected[flow / 10 if flow < 1000 else math.inf] += weight
    assert fg.capacity_distribution(net) == close(dict(expected))


def test_voting_and_common_causes():
    units = fg.k_out_of_n(2, *(fg.block(name, probability=0.2, capacity=1) for name in "abc"))
    units.add_common_cause("all", list("abc"), "beta", 0.5)
    three, two = 0.9 * 0.9**3, 0.9 * 3 * 0.81 * 0.1
    assert fg.capacity_distribution(units) == close({0: 1 - three - two, 2: two, 3: three})


def test_a_shared_crew():
    pair = fg.parallel(*fg.copies(fg.block("unit", rate=1, repair_rate=4, capacity=5), 2))
    pair.graph["repair_crews"] = 1
    assert fg.capacity_distribution(pair) == close({10: 8 / 13, 5: 4 / 13, 0: 1 / 13})


def test_components_that_stop_when_the_system_is_down():
    line = fg.series(*(fg.block(name, rate=1, repair_rate=4, capacity=c) for name, c in (("a", 2), ("b", 3))))
    line.graph["stops_when_down"] = True
    assert fg.capacity_distribution(line) == close({2: 2 / 3, 0: 1 / 3})


def test_only_the_unit_in_use_carries_flow():
    pumps = fg.standby(*fg.copies(fg.block("pump", rate=1, capacity=7), 2))
    assert fg.capacity_distribution(pumps, 1) == close({7: 2 / math.e, 0: 1 - 2 / math.e})
    pumps.nodes["pump[2]"]["capacity"] = 3
    with pytest.raises(fg.ConversionError, match="standby units"):
        fg.capacity_distribution(pumps, 1)


def test_a_capacity_may_be_a_parameter():
    pump = fg.block("pump", probability=0.5, capacity="c").with_parameters({"c": 1})
    found = fg.sweep(pump, lambda m: fg.production_availability(m, 10), {"c": [4, 20]})
    assert list(found.to_dict().values())[-1] == close([0.2, 0.5])


def test_errors():
    with pytest.raises(fg.ModelError, match="capacity of 'a' is -1"):
        fg.block("a", rate=1, capacity=-1)
    with pytest.raises(fg.ModelError, match="demand is 0"):
        fg.production_availability(fg.block("a", probability=0.1, capacity=1), 0)
    with pytest.raises(fg.ConversionError, match="reward"):
        fg.capacity_distribution(fg.to_markov_chain(fg.block("a", rate=1, capacity=1)), 1)
    with pytest.warns(fg.FtgraphWarning, match="No block has a capacity"):
        assert fg.capacity_distribution(fg.block("a", probability=0.25)) == {0: 0.25, math.inf: 0.75}
