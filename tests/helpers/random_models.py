"""Small random models that combine many features, drawn from the tables of gates and keywords.

A new gate, or a new component keyword, is drawn as soon as it has a row. Only a new keyword of a gate, a new
constraint or a new dimension needs a line here, and a test says so. Times and rates are of the order of 1.
"""

import contextlib
import functools
import random

import brute_force as brute
from scipy import stats

import ftgraph as fg
from ftgraph.models import validate
from ftgraph.models.gates import CONSTRAINTS, GATES, JUNCTION_GATES, KINDS
from ftgraph.models.keywords import FAILURE_KEYS, KEYWORDS, REPAIR_KEYS, Dimension

frozen = functools.cache(lambda family, *shapes, scale: getattr(stats, family)(*shapes, scale=scale))
"""Freezing a distribution takes longer than most solves."""


def rate(rng):
    return rng.choice([0.5, 1.0, 2.0, round(rng.uniform(0.1, 3), 2), round(rng.uniform(0.1, 3), 2)])


def probability(rng):
    return rng.choice([0.25, 0.5, round(rng.uniform(0.01, 0.99), 2)])


def duration(rng):
    """Return a distribution. Most have a Markov form, since the others leave few measures to compare."""
    laws = [
        lambda: fg.Erlang(rng.randint(1, 2), rate(rng)),
        lambda: fg.Weibull(rng.choice([0.7, 1, 2]), rate(rng)),
        lambda: fg.LinearHazard(rate(rng), rng.choice([0, 0.5])),
        lambda: fg.PiecewiseHazard([0, 0.6], [rate(rng), rate(rng)]),
        lambda: frozen("expon", scale=rng.choice([0.5, 2.0])),
        lambda: frozen("gamma", rng.choice([2, 1.5]), scale=0.5),
        lambda: fg.Replaced(fg.Weibull(2, rate(rng)), rng.choice([0.5, 0.75])),
    ]
    return rng.choices(laws, [10, 3, 1, 1, 1, 1, 1])[0]()


VALUES = {
    Dimension.RATE: (rate, [0, 0, 1e-6, 40.0]),
    Dimension.TIME: (lambda rng: rng.choice([0.5, 0.5, 1.0, 0.75]), [0]),
    Dimension.PROBABILITY: (probability, [0, 1, 1e-9]),
    Dimension.FACTOR: (lambda rng: rng.choice([0.25, 0.5, 1, 3.0]), [0, 1]),
    Dimension.NUMBER: (lambda rng: rng.randint(1, 4), [0, -1.5]),
    Dimension.DISTRIBUTION: (duration, []),
    Dimension.FLAG: (lambda rng: rng.random() < 0.5, []),
    Dimension.TEXT: (lambda rng: rng.choice(["Pump <A> & B", "1e-3", "µ"]), []),
}
"""Dimension → how to draw an ordinary value, and the edge values."""


def value(rng, dimension, allowed=None):
    ordinary, edges = VALUES[dimension]
    while True:
        drawn = rng.choice(edges) if edges and rng.random() < 0.1 else ordinary(rng)
        if allowed is None or allowed.low <= drawn <= allowed.high:
            return drawn


def _of(dimension):
    return lambda rng, count: value(rng, dimension)


def _count(rng, count):
    return rng.randint(1, count)


GATE_VALUES = {
    "k": _count,
    "min": lambda rng, count: rng.randint(0, count),
    "max": _count,
    "circular": _of(Dimension.FLAG),
    "inclusive": _of(Dimension.FLAG),
    "switch_success": lambda rng, count: value(rng, Dimension.PROBABILITY) if rng.random() < 0.3 else None,
    "factors": lambda rng, count: {n: value(rng, Dimension.FACTOR) for n in {_count(rng, count), count}},
}
"""A keyword of a gate → how to draw it, from the number of inputs."""


def gate_keywords(rng, kind, count):
    drawn = {key: GATE_VALUES[key](rng, count) for key in GATES[kind].keywords}
    if kind == "spare" and rng.random() < 0.7:
        del drawn["k"]  # most spare gates run one unit
    return {key: each for key, each in drawn.items() if each is not None}


class Drawing:
    """The random choices of one model. It has its own set of keywords, so that they meet often."""

    def __init__(self, rng, nested=False):
        self.rng, self.nested, self.laws = rng, nested, []
        self.shares = {key: rng.choice([0.4, 0.9]) for key in KEYWORDS if rng.random() < self.chance(key)}

    @staticmethod
    def chance(key):
        """Return the share of models that use a keyword. Those that often rule out a Markov chain are rarer."""
        row = KEYWORDS[key]
        if row.dimension in (Dimension.DISTRIBUTION, Dimension.TIME) and not row.requires:
            return 0.25 if row.defines == "failure" else 0.1
        if "rate" in row.requires:  # a coverage multiplies the states
            return 0.5 if "test_interval" in row.requires else 0.12
        return 0.25 if row.defines == "failure" else 0.6

    def law(self, rng):
        """Return a component's keywords. Some are repeated, so that symmetries are found."""
        if self.laws and rng.random() < 0.3:
            return rng.choice(self.laws)
        keys = [key for key, share in self.shares.items() if rng.random() < share]
        failure = rng.choice([key for key in keys if key in FAILURE_KEYS] + ["rate"])
        law = {failure: value(rng, *KEYWORDS[failure][:2])}
        if failure == "lifetime" and not self.nested and rng.random() < 0.3:
            law[failure] = valid_model(rng, nested=True)
        for key in keys:
            row = KEYWORDS[key]
            taken = row.defines and any(KEYWORDS[other].defines == row.defines for other in law)
            if not (taken or (row.restores and "probability" in law)) and law.keys() >= set(row.requires):
                law[key] = value(rng, row.dimension, row.range)
        if "diagnostic_coverage" in law and "test_interval" in law and law.keys().isdisjoint(REPAIR_KEYS):
            law["repair_rate"] = rate(rng)  # there is a warning without it
        self.laws.append(law)
        return law

    def size(self):
        return 2 if self.nested else self.rng.choice([3, 3, 3, 4, 4, 4, 5, 6])

    def settings(self):
        drawn = {}
        if self.rng.random() < 0.3:
            drawn["repair_crews"] = self.rng.choice([0, 1, 1, 1, 1, 2])
        if self.rng.random() < 0.2:
            drawn["stops_when_down"] = True
        return drawn

    def tree(self):
        rng, tree = self.rng, fg.FaultTree(**self.settings())
        laws = {f"e{number}": self.law(rng) for number in range(self.size())}
        rules = [kind for kind in CONSTRAINTS if rng.random() < (0.25 if kind == "common_cause" else 0.14)]
        members = {kind: rng.sample(list(laws), min(len(laws), rng.choice([2, 2, 3]))) for kind in rules}
        for name in members.get("common_cause", []):
            laws[name] = laws[members["common_cause"][0]]
        for name, law in laws.items():
            tree.add_event(name, **law)
        if rng.random() < 0.08:
            tree.add_house_event("house", rng.random() < 0.5)
        self.add_gates(tree)
        for kind in rules:
            ADD_CONSTRAINT[kind](rng, tree, members[kind])
        for held in tree.nodes.values():
            if "gate" in held and KINDS[held["gate"]].ranked and rng.random() < 0.3:
                held["priority"] = value(rng, Dimension.NUMBER)
        return tree

    def add_gates(self, tree):
        rng, unused, hidden = self.rng, list(tree), []
        rng.shuffle(unused)
        if len(unused) > 2 and rng.random() < 0.2:
            hidden = [unused.pop() for _ in range(3)]
            for number, primary in enumerate(hidden[:2]):
                keywords = gate_keywords(rng, "spare", 2)
                tree.add_gate(f"s{number}", "spare", [primary, hidden[2]], **keywords)
                unused.insert(rng.randint(0, len(unused)), f"s{number}")
        negates = rng.random() < 0.25
        kinds = [kind for kind, row in GATES.items() if row.coherent or negates] + ["and", "or", "spare"]
        while len(unused) > 1:
            kind = rng.choice(kinds)
            count = min(GATES[kind].max_inputs, len(unused), rng.choice([2, 2, 3]))
            inputs = [unused.pop(rng.randrange(len(unused))) for _ in range(count)]
            shared = [name for name in tree if name not in inputs + hidden]
            keywords = {}
            if shared and count < GATES[kind].max_inputs and rng.random() < 0.25:
                if kind == "spare" and rng.random() < 0.7:
                    keywords["switch"] = rng.choice(shared)
                else:
                    inputs.insert(rng.randint(0, count), rng.choice(shared))
            unused.append(f"g{len(tree)}")
            tree.add_gate(unused[-1], kind, inputs, **keywords, **gate_keywords(rng, kind, len(inputs)))
        tree.top = unused[0]

    def diagram(self):
        rng = self.rng
        if not self.nested and rng.random() < 0.3:
            diagram = brute.random_network(rng, self.law, most=5)
        else:
            parts = [fg.block(f"b{number}", **self.law(rng)) for number in range(self.size())]
            if rng.random() < 0.25:
                parts.append(parts[0])
            while len(parts) > 1:
                rng.shuffle(parts)
                parts = [self.structure([parts.pop() for _ in parts[: rng.choice([2, 2, 3])]]), *parts]
            diagram = parts[0]
        diagram.graph.update(self.settings())
        return diagram

    def structure(self, parts):
        rng = self.rng
        kind = rng.choice(["series", "parallel", "k_out_of_n", *JUNCTION_GATES])
        if kind in ("series", "parallel"):
            return getattr(fg, kind)(*parts)
        if kind == "k_out_of_n":
            return fg.k_out_of_n(_count(rng, len(parts)), *parts)
        switch = {"switch": parts.pop()} if kind == "spare" and len(parts) > 2 and rng.random() < 0.5 else {}
        return JUNCTIONS[kind](*parts, **switch, **gate_keywords(rng, kind, len(parts)))

    def chain(self):
        rng, chain = self.rng, fg.MarkovChain()
        names = [f"x{number}" for number in range(self.size() + 1)]
        initial = rng.choice([[True], [True], [0.75, 0.25]])
        for number, name in enumerate(names):
            start = {"initial": initial[number]} if number < len(initial) else {}
            chain.add_state(name, up=number == 0 or (name != names[-1] and rng.random() < 0.75), **start)
            if number:
                chain.add_transition(rng.choice(names[:number]), name, rate=value(rng, Dimension.RATE))
        for _ in range(rng.randint(0, 2 * len(names))):
            chain.add_transition(*rng.sample(names, 2), rate=value(rng, Dimension.RATE))
        _add_rewards(chain)
        return chain


def _add_rewards(chain):
    """Some rewards repeat, so that states can still be lumped. They are drawn apart from the rest of the model."""
    rng = random.Random(describe(chain))
    for held in (*chain.nodes.values(), *chain.edges.values()):
        if rng.random() < 0.5:
            held["reward"] = rng.choice([0, 1, 1, round(rng.uniform(-5, 5), 3)])


JUNCTIONS = {
    "spare": fg.standby,
    "load_sharing": fg.load_sharing,
    "consecutive": lambda *parts, k, **keywords: fg.consecutive(k, *parts, **keywords),
}


def _add_dependencies(rng, tree, members):
    for dependents in [members[1:], members[:1]][: rng.choice([1, 1, 2])]:
        free = [
            name for name in tree if name not in dependents and tree.nodes[name].get("gate") != "dependency"
        ]
        tree.add_dependency(rng.choice(free), dependents, rng.choice([1, value(rng, Dimension.PROBABILITY)]))


def _add_common_cause(rng, tree, members):
    model = rng.choice(["beta", "mgl", "alpha", "phi"])
    if model in ("beta", "mgl"):
        factors = [value(rng, Dimension.PROBABILITY) for _ in members[1 : 2 if model == "beta" else None]]
    else:
        factors = [0.75, 0.25] if len(members) == 2 else rng.choice([[0.5, 0.375, 0.125], [0.5, 0, 0.5]])
    detects = "diagnostic_coverage" in tree.nodes[members[0]] and rng.random() < 0.7
    detected = (factors[::-1] if len(factors) > 1 else probability(rng)) if detects else None
    tree.add_common_cause(
        "group", members, model, factors, rng.choice(["rate", "rate", "probability"]), detected
    )


ADD_CONSTRAINT = {
    "dependency": _add_dependencies,
    "sequence": lambda rng, tree, members: tree.add_sequence(members),
    "mutex": lambda rng, tree, members: tree.add_mutex(members),
    "common_cause": _add_common_cause,
}


def valid_model(rng, nested=False):
    drawing = Drawing(rng, nested)
    build = rng.choices([drawing.tree, drawing.diagram, drawing.chain], [14, 5, 1 + 4 * nested])[0]
    for _ in range(200):
        drawing.laws.clear()
        with contextlib.suppress(fg.ModelError):
            model = build()
            validate(model)
            return model
    raise AssertionError("The generator draws no valid model. Does a new row of a table need a rule here?")


def random_model(seed):
    """Return the model of a seed, which is the same in every process."""
    return valid_model(random.Random(seed))


def describe(model):
    """Return a model on one line."""

    def show(held):
        if isinstance(held, fg.Model):
            return f"<{describe(held)}>"
        if hasattr(held, "dist"):
            return f"{held.dist.name}{held.args}{held.kwds}"
        if isinstance(held, dict):
            return (
                "(" + " ".join(f"{key}={show(each)}" for key, each in held.items() if key != "serial") + ")"
            )
        return str(held)

    def edges(name):
        ends = [
            f"{end}{show(held) if held.keys() - {'order'} else ''}" for end, held in model.succ[name].items()
        ]
        return f"->[{' '.join(ends)}]" if ends else ""

    nodes = "; ".join(f"{name}{show(held)}{edges(name)}" for name, held in model.nodes.items())
    return f"{model.kind}{show(model.graph)}: {nodes}"
