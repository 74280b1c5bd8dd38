"""Rates and small models that the tests of several modules use."""

import csv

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


def earning_pair(repair_reward=None):
    """Return the chain of two units with one crew, which earn 100, 60 and 0 with two, one and none up."""
    chain = fg.MarkovChain(parameters={"lam": 1e-3, "mu": 0.1})
    chain.add_state("both", initial=True, reward=100)
    chain.add_state("one", reward=60)
    chain.add_state("none", up=False)
    chain.add_transition("both", "one", "2*lam")
    chain.add_transition("one", "none", "lam")
    chain.add_transition("one", "both", "mu", reward=repair_reward)
    chain.add_transition("none", "one", "mu", reward=repair_reward)
    return chain


def random_reward_chain(rng, decades=1):
    """Return a chain, which may be reducible, whose rates lie within some decades of 1."""
    size, chain = rng.randint(2, 6), fg.MarkovChain()

    def reward():
        return rng.choice([None, rng.uniform(0, 5), rng.uniform(-5, 5)])

    for state in range(size):
        chain.add_state(state, up=state < size - 1, initial=not state, reward=reward() if state else 1)
    forward = [(rng.randrange(state), state) for state in range(1, size)]
    for pair in forward + [rng.sample(range(size), 2) for _ in range(rng.randint(0, 2 * size))]:
        chain.add_transition(*pair, 10 ** rng.uniform(-decades, decades), reward=reward())
    return chain


def generators():
    """Return the 32 generators of the IEEE Reliability Test System (1979) in parallel, with their power in MW."""
    counts = [5, 4, 6, 4, 3, 4, 3, 1, 2]
    powers = [12, 20, 50, 76, 100, 155, 197, 350, 400]
    availabilities = [0.98, 0.9, 0.99, 0.98, 0.96, 0.96, 0.95, 0.92, 0.88]
    return fg.parallel(
        *(
            unit
            for count, power, availability in zip(counts, powers, availabilities, strict=True)
            for unit in fg.copies(fg.block(f"{power} MW", reliability=availability, capacity=power), count)
        )
    )


def fyffe_stages(path):
    """Return the stages of the allocation problem of Fyffe, Hines and Lee."""
    stages = {}
    for row in csv.DictReader(path.read_text().splitlines()):
        stage = stages.setdefault(row["stage"], [])
        unit = fg.block(f"{row['stage']}.{len(stage)}", reliability=float(row["reliability"]))
        stage.append((unit, {key: int(row[key]) for key in ("cost", "weight")}))
    return list(stages.values())
