"""Phased missions, capacity and redundancy allocation beside RePyability.

RePyability checks a diagram when it is built, and ftgraph when it is solved. So each case is timed both with and
without building the diagrams.
"""

import itertools
import warnings

import networkx as nx
import repyability
import surpyval
from timing import compare, timed

import ftgraph as fg

# isort: split
from builders import fyffe_stages, generators
from support import data_folder, grid

REPEATS = 5


def peer(diagram, laws=None):
    """Return the same diagram for RePyability, with perfect blocks for the junctions."""
    laws = {} if laws is None else laws
    nodes = {name: each for name, each in diagram.nodes.items() if name not in (fg.SOURCE, fg.SINK)}
    for name, each in nodes.items():
        if "rate" in each:
            laws.setdefault(name, surpyval.Exponential.from_params([each["rate"]]))
        elif "probability" in each:
            laws.setdefault(name, surpyval.FixedEventProbability.from_params(each["probability"]))
    return repyability.NonRepairableRBD(
        list(diagram.edges),
        {name: laws.get(name, repyability.PerfectReliability) for name in nodes},
        k={name: each["k"] for name, each in diagram.nodes.items() if "k" in each},
        capacity={name: each["capacity"] for name, each in nodes.items() if "capacity" in each} or None,
    )


def race(title, ours, theirs):
    (mine, found), (other, expected) = timed(ours, REPEATS), timed(theirs, REPEATS)
    assert abs(found - expected) < 1e-9, (title, found, expected)
    compare(title, mine, other, "RePyability", 1)


def both_ways(title, build, ours, theirs):
    """Time two functions of a list of diagrams."""
    models = build()

    def converted():
        laws = {}
        return [peer(model, laws) for model in models]

    others = converted()
    race(f"{title}, built and solved", lambda: ours(build()), lambda: theirs(converted()))
    race(f"{title}, solved", lambda: ours(models), lambda: theirs(others))


def stages_of(parts, width):
    return fg.series(*(fg.parallel(*parts[start : start + width]) for start in range(0, len(parts), width)))


def phases(count):
    def build():
        parts = [fg.block(f"c{number}", rate=1e-4 * (1 + number % 5)) for number in range(count)]
        return [stages_of(parts, width) for width in (2, 3, 1, 6, 2)]

    both_ways(
        f"Five phases of {count} components",
        build,
        lambda models: fg.phased_unreliability([(model, 10) for model in models])[-1],
        lambda models: repyability.PhasedMission(
            [(i, 10, each) for i, each in enumerate(models)]
        ).unreliability(),
    )


def capacity(title, build):
    both_ways(
        f"Capacity of {title}",
        lambda: [build()],
        lambda models: sum(flow * p for flow, p in fg.capacity_distribution(models[0]).items()),
        lambda models: models[0].capacity_distribution().mean,
    )


def mesh():
    net = grid(4, False)
    blocks = [name for name in net if name not in (fg.SOURCE, fg.SINK)]
    nx.set_node_attributes(net, {name: 1 + number % 3 for number, name in enumerate(blocks)}, "capacity")
    return net


def allocation(stages, weight):
    ends = ["in", *range(len(stages)), "out"]
    line = repyability.NonRepairableRBD(
        list(itertools.pairwise(ends)),
        dict.fromkeys(ends[1:-1], surpyval.FixedEventProbability.from_params(0.1)),
    )
    options = {
        number: [
            repyability.ComponentOption(i, fg.reliability(unit), use) for i, (unit, use) in enumerate(stage)
        ]
        for number, stage in enumerate(stages)
    }
    limits = {"cost": 130, "weight": weight}
    race(
        f"Allocation to {len(stages)} stages, weight {weight}",
        lambda: fg.reliability(fg.allocate(stages, limits)),
        lambda: line.allocate_redundancy(options, budget=limits, max_units=8).reliability,
    )


def main():
    warnings.simplefilter("ignore")
    for count in (6, 24, 96):
        phases(count)
    capacity("32 generators", generators)
    capacity(
        "20 stages of 4",
        lambda: stages_of([fg.block(n, probability=0.1, capacity=10 + n % 7) for n in range(80)], 4),
    )
    capacity("a grid of 4 by 4", mesh)
    if folder := data_folder("design"):
        for weight in (159, 191):
            allocation(fyffe_stages(folder / "fyffe.csv"), weight)


if __name__ == "__main__":
    main()
