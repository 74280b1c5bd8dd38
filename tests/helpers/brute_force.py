"""Random static models, and their answers by enumeration. Nothing here calls ftgraph's engines."""

import itertools
import math
import random

from hypothesis import strategies

import ftgraph as fg

COHERENT = ["and", "or", "and", "or", "atleast", "inhibit", "consecutive"]
NEGATING = ["not", "xor", "nand", "nor", "iff", "imply", "cardinality"]
seeds = strategies.integers(0, 2**32).map(random.Random)


def fixed(rng):
    return {"probability": rng.choice([rng.random(), 10 ** rng.uniform(-9, 0), 0.25])}


def mixed(rng):
    return fixed(rng) if rng.random() < 0.2 else {"rate": rng.choice([0.5, 1.0, rng.uniform(0.1, 2)])}


def gate_keywords(rng, kind, count):
    if kind == "cardinality":
        low = rng.randint(0, count)
        return {"min": low, "max": rng.randint(low, count)}
    if kind == "consecutive":
        return {"k": rng.randint(1, count), "circular": rng.random() < 0.5}
    return {"k": rng.randint(1, count)} if kind == "atleast" else {}


def random_tree(rng, kinds=COHERENT, law=fixed, most=7, houses=True):
    tree, names = fg.FaultTree(), []
    for number in range(rng.randint(2, most)):
        tree.add_event(f"e{number}", **law(rng))
        names.append(f"e{number}")
    if houses and rng.random() < 0.2:
        tree.add_house_event("house", rng.random() < 0.5)
        names.append("house")
    for number in range(rng.randint(0, most)):
        kind = rng.choice(kinds)
        count = {"not": 1, "iff": 2, "imply": 2}.get(kind) or rng.randint(2, min(4, len(names)))
        tree.add_gate(f"g{number}", kind, rng.sample(names, count), **gate_keywords(rng, kind, count))
        names.append(f"g{number}")
    roots = [name for name in names if not tree.pred[name]]
    tree.add_gate("top", "atleast", roots, k=rng.randint(1, len(roots)))
    return tree


def random_network(rng, law=fixed, most=7):
    """Return a diagram with cycles, repeated components, dead ends and k-of-n junctions."""
    net = fg.BlockDiagram()
    count = rng.randint(2, most)
    for number in range(count):
        net.add_block(number, **law(rng))
    if rng.random() < 0.4:
        net.add_block("again", component=rng.randrange(count))
    for junction in ["j", "k"][: rng.randint(0, 2)]:
        net.add_junction(junction)
    inner = [name for name in net if name not in (fg.SOURCE, fg.SINK)]
    rng.shuffle(inner)
    acyclic = rng.random() < 0.4
    for place, name in enumerate(inner):
        net.add_edge(rng.choice([fg.SOURCE, *inner[:place]]), name)
        net.add_edge(name, rng.choice([fg.SINK, *inner[place + 1 :]]))
    for _ in range(rng.randint(0, 6)):
        first, second = rng.sample(range(len(inner)), 2)
        net.add_edge(*(inner[place] for place in (sorted((first, second)) if acyclic else (first, second))))
    if "k" in net:
        net.nodes["k"]["k"] = rng.randint(1, net.in_degree("k"))
    return net


def components(model):
    return {
        name: held
        for name, held in model.nodes.items()
        if "gate" not in held and {"probability", "rate", "lifetime"} & held.keys()
    }


def inputs_of(tree, gate):
    edges = {child: edge for child, edge in tree.succ[gate].items() if not edge.get("switch")}
    return sorted(edges, key=lambda child: edges[child]["order"])


def gate_value(held, values):
    count, size = sum(values), len(values)
    if held["gate"] == "consecutive":
        ring = values * 2 if held.get("circular") else values
        return any(sum(ring[start : start + held["k"]]) == held["k"] for start in range(size))
    return {
        "and": count == size,
        "inhibit": count == size,
        "or": count > 0,
        "atleast": count >= held.get("k", 0),
        "not": count == 0,
        "nor": count == 0,
        "nand": count < size,
        "xor": count % 2 == 1,
        "iff": count != 1,
        "imply": values != [True, False],
        "cardinality": held.get("min", 0) <= count <= held.get("max", 0),
    }[held["gate"]]


def is_down(model, failed, node=None):
    if isinstance(model, fg.FaultTree):
        node = model.top if node is None else node
        held = model.nodes[node]
        if "gate" in held:
            return gate_value(held, [is_down(model, failed, child) for child in inputs_of(model, node)])
        return held.get("house", node in failed)
    live = {fg.SOURCE}
    for _ in model:
        for name, held in model.nodes.items():
            if held.get("component", name) not in failed and len(live & set(model.pred[name])) >= held.get(
                "k", 1
            ):
                live.add(name)
    return fg.SINK not in live


def chances(model, t=0.0):
    return {
        name: held["probability"] if "probability" in held else -math.expm1(-held["rate"] * t)
        for name, held in components(model).items()
    }


def combinations(chance):
    for bits in itertools.product([False, True], repeat=len(chance)):
        weight = math.prod(p if bit else 1 - p for p, bit in zip(chance.values(), bits, strict=True))
        yield frozenset(itertools.compress(chance, bits)), weight


def down_probability(model, t=0.0, node=None):
    return math.fsum(
        weight for failed, weight in combinations(chances(model, t)) if is_down(model, failed, node)
    )


def mean_life(model):
    """Return the MTTF by recursion over the order of failures."""
    rates = {name: held["rate"] for name, held in components(model).items() if "rate" in held}
    known = {}

    def remaining(failed):
        if failed not in known:
            left = {name: rate for name, rate in rates.items() if name not in failed}
            if is_down(model, failed) or not left:
                known[failed] = 0.0 if is_down(model, failed) else math.inf
            else:
                known[failed] = (
                    1 + sum(rate * remaining(failed | {name}) for name, rate in left.items())
                ) / sum(left.values())
        return known[failed]

    return sum(weight * remaining(failed) for failed, weight in combinations(chances(model)) if weight)
