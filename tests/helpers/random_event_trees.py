"""Random event trees, and their frequencies by enumeration. Nothing here calls ftgraph's engines."""

import collections
import itertools

import brute_force

import ftgraph as fg


def random_event_tree(rng, overlapping=False, law=brute_force.fixed):
    """Return a tree with forks on shared logic and on plain probabilities, and with sequences of several paths.

    If it is ``overlapping``, the branches of some forks can be taken together.
    """
    logic = brute_force.random_tree(rng, [*brute_force.COHERENT, "not", "xor"], law, most=5)
    tree = fg.EventTree(name="start", frequency=rng.choice([1.0, 0.03, 12.0]), fault_tree=logic)
    columns = [_fork(rng, list(logic), overlapping) for _ in range(rng.randint(1, 4))]
    numbers, end_states = (
        itertools.count(),
        {f"S{number}": rng.choice(["ok", "bad", None]) for number in range(6)},
    )

    def grow(node, column):
        if column == len(columns) or (column and rng.random() < 0.2):
            sequence = rng.choice(list(end_states))
            tree.add_node(node, sequence=sequence, end_state=end_states[sequence])
        elif column and rng.random() < 0.2:
            grow(node, column + 1)
        else:
            for order, branch in enumerate(columns[column]):
                tree.add_edge(
                    node, end := f"n{next(numbers)}", functional_event=f"F{column}", order=order, **branch
                )
                grow(end, column + 1)

    grow("start", 0)
    return tree


def _fork(rng, names, overlapping):
    draw = rng.random()
    if overlapping and draw < 0.3:
        return [{"event": rng.choice(names), "failed": rng.random() < 0.7} for _ in range(rng.randint(1, 3))]
    if draw < 0.6:
        event = rng.choice(names)
        return [{"event": event, "failed": failed} for failed in (False, True)]
    if draw < 0.8:
        p = rng.choice([rng.random(), 0.0, 1.0, 1e-5])
        return [{"failed": False, "probability": 1 - p}, {"failed": True, "probability": p}]
    shares = [rng.random() for _ in range(3)]
    return [
        {"state": state, "probability": share / sum(shares)}
        for state, share in zip("xyz", shares, strict=True)
    ]


def enumerated(tree, t=0.0):
    """Return the frequencies of the sequences and of the end states, from every combination of events and choices."""
    logic, choices = tree.fault_tree, collections.defaultdict(dict)
    for edge in tree.edges.values():
        if "probability" in edge:
            choices[edge["functional_event"]][edge["order"]] = edge["probability"]
    leaves = [tree.nodes[node] for node in tree if not tree.succ[node]]
    sequences = {leaf["sequence"]: 0.0 for leaf in leaves}
    end_states = {leaf["end_state"]: 0.0 for leaf in leaves if leaf["end_state"]}
    for failed, weight in brute_force.combinations(brute_force.chances(logic, t)):
        is_down = {name: bool(brute_force.is_down(logic, failed, name)) for name in logic}
        for drawn in itertools.product(*(each.items() for each in choices.values())):
            chosen, share = {}, weight * tree.frequency
            for asked, (order, probability) in zip(choices, drawn, strict=True):
                chosen[asked], share = order, share * probability
            reached = ["start"]
            for node in reached:
                for end, edge in tree.succ[node].items():
                    holds = "event" in edge and is_down[edge["event"]] == edge["failed"]
                    if holds or chosen.get(edge["functional_event"]) == edge["order"]:
                        reached.append(end)
            for totals, key in ((sequences, "sequence"), (end_states, "end_state")):
                for name in {tree.nodes[node].get(key) for node in reached} - {None}:
                    totals[name] += share
    return sequences, end_states
