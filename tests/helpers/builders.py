"""Rates and small models that the tests of several modules use."""

import ftgraph as fg

LAM, MU = 1e-3, 0.1


def different_units(count, k, spread=1.0):
    parts = [fg.block(i, rate=spread * 1e-4 * (i + 1), repair_rate=0.1 * (1 + i % 3)) for i in range(count)]
    model = fg.k_out_of_n(k, *parts)
    model.graph["repair_crews"] = 2
    return model


def unit(lifetime, name="unit", **more):
    return fg.block(name, lifetime=lifetime, **more)


def alike(count, failure, name="unit"):
    return fg.copies(fg.block(name, probability=failure), count)


def chain():
    return fg.MarkovChain.from_matrix([[0, 1, 0], [0, 0, 1], [0, 0, 0]], ["new", "worn", "dead"])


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


def blocks(key, *values):
    return [fg.block(f"b{number}", **{key: value}) for number, value in enumerate(values)]
