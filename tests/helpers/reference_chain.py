"""A slow, separate statement of how dependent trees behave, solved in 50-digit arithmetic."""

import itertools
from fractions import Fraction

import brute_force as brute
import mpmath
import networkx as nx
import numpy as np
from scipy import linalg

import ftgraph as fg

mpmath.mp.dps = 50
COVERED_GATES = {*brute.COHERENT, *brute.NEGATING, "spare", "load_sharing", "pand", "por"}
COVERED_GATES |= {"dependency", "sequence", "mutex"}
COVERED_ATTRIBUTES = {
    "undeveloped",
    "rate",
    "probability",
    "repair_rate",
    "dormancy",
    "priority",
    "label",
    "serial",
    "house",
    "test_interval",
    "first_test",
}


def covers(tree):
    """Whether `Reference` knows every feature of a model."""
    if not isinstance(tree, fg.FaultTree):
        return False
    for name, held in tree.nodes.items():
        if "gate" not in held:
            if held.keys() - COVERED_ATTRIBUTES:
                return False
        elif held["gate"] not in COVERED_GATES:
            return False
        elif held["gate"] == "spare":
            units = brute.inputs_of(tree, name)
            if held.get("switch_success", 1) != 1 or not brute.components(tree).keys() >= set(units):
                return False
            # The reference forgets the unit that was in use, which needs no switch-over after its repair.
            renewed = any(tree.nodes[u].get(key) for u in units for key in ("repair_rate", "test_interval"))
            if len(units) < len(tree.succ[name]) and renewed:
                return False
    return True


class Reference:
    """A state is the failed events, the units that each spare gate uses, and the order in which nodes went down.

    It covers spare gates over basic events, load sharing, crews, stops, order gates, fixed
    probabilities, periodic tests, and constraints other than common cause. The last entry of a state is the
    failures that a test has found. Only `measures` and `tested_life` follow the tests.
    """

    def __init__(self, tree):
        self.tree, self.events = tree, brute.components(tree)
        self.kinds = {name: held["gate"] for name, held in tree.nodes.items() if "gate" in held}
        self.spares = self.of_kind("spare")
        self.ordered = {child for gate in self.of_kind("pand", "por") for child in tree.succ[gate]}
        self.never_dormant = self.used_outside_spares(tree.top)
        self.schedules = {
            name: [
                Fraction(str(held.get(key, held["test_interval"]))) for key in ("first_test", "test_interval")
            ]
            for name, held in self.events.items()
            if "test_interval" in held and 0 not in (held.get("repair_rate"), tree.graph.get("repair_crews"))
        }
        self.initial = self.initial_states()
        self.states = list(self.initial)
        self.rates, number = {}, {state: place for place, state in enumerate(self.states)}
        # By then, all tests that ever fall together in these small models have done so.
        horizon = 6 * max(map(sum, self.schedules.values()), default=0)
        self.jumps = {tested: [] for _, tested in self.tests(horizon)}
        for source, state in enumerate(self.states):
            steps = [(None, *move) for move in self.moves(state)]
            steps += [(tested, *outcome) for tested in self.jumps for outcome in self.test(state, tested)]
            for tested, rate, target in steps:
                if number.setdefault(target, len(number)) == len(self.states):
                    self.states.append(target)
                if tested:
                    self.jumps[tested].append((source, number[target], float(rate)))
                elif number[target] != source:
                    self.rates[source, number[target]] = self.rates.get((source, number[target]), 0) + rate
        self.down = [self.is_down(tree.top, *state[:3]) for state in self.states]

    def used_outside_spares(self, node):
        below = self.tree.succ[node].items()
        children = [child for child, edge in below if node not in self.spares or edge.get("switch")]
        return {node}.union(*map(self.used_outside_spares, children))

    def initial_states(self):
        fixed = {name: held["probability"] for name, held in self.events.items() if "probability" in held}
        primaries, initial = tuple(frozenset(self.inputs(gate)[: self.k(gate)]) for gate in self.spares), {}
        for failed, weight in brute.combinations(fixed):
            for chance, state in self.after(failed, primaries, (), frozenset(), frozenset()):
                if weight * chance:
                    initial[state] = initial.get(state, 0) + weight * chance
        return initial

    def of_kind(self, *kinds):
        return sorted((name for name, kind in self.kinds.items() if kind in kinds), key=self.rank)

    def rank(self, name):
        serial = self.tree.nodes[name].get("serial", 0)
        return self.tree.nodes[name].get("priority", serial), serial

    def k(self, gate):
        return self.tree.nodes[gate].get("k", 1)

    def inputs(self, gate):
        return brute.inputs_of(self.tree, gate)

    def is_down(self, node, failed, using, history):
        kind = self.kinds.get(node)
        if kind is None:
            return self.tree.nodes[node].get("house", node in failed)
        if kind == "spare":
            return len(using[self.spares.index(node)]) < self.k(node)
        held, inputs = self.tree.nodes[node], self.inputs(node)
        values = [self.is_down(child, failed, using, history) for child in inputs]
        if kind == "load_sharing":
            return values.count(False) < held.get("k", 1)
        if kind not in ("pand", "por"):
            return brute.gate_value(held, values)
        when = [
            next((step for step, group in enumerate(history) if child in group), len(history))
            if value
            else 99
            for child, value in zip(inputs, values, strict=True)
        ]
        pairs = itertools.pairwise(when) if kind == "pand" else [(when[0], later) for later in when[1:]]
        in_order = all(a < b or (a == b and held.get("inclusive", True)) for a, b in pairs)
        return in_order and (all(values) if kind == "pand" else values[0])

    def blocked(self, event, failed):
        for rule in self.of_kind("sequence", "mutex"):
            members = self.inputs(rule)
            if event in members:
                before = members[: members.index(event)][-1:]
                if failed & set(members) if self.kinds[rule] == "mutex" else not failed >= set(before):
                    return True
        return False

    def settled(self, failed, using, history, drawn):
        using = [units - failed for units in using]
        for place, gate in enumerate(self.spares):
            switches = [child for child, edge in self.tree.succ[gate].items() if edge.get("switch")]
            if not any(self.is_down(switch, failed, using, history) for switch in switches):
                free = [unit for unit in self.inputs(gate) if unit not in failed.union(*using)]
                using[place] |= frozenset(free[: self.k(gate) - len(using[place])])
        down = frozenset(node for node in self.ordered if self.is_down(node, failed, using, history))
        history = tuple(filter(None, [*(group & down for group in history), down.difference(*history)]))
        triggered = [
            rule
            for rule in self.of_kind("dependency")
            if self.is_down(self.inputs(rule)[0], failed, using, history)
        ]
        drawn = frozenset(draw for draw in drawn if draw[0] in triggered)
        for rule in triggered:
            if not {(rule, True), (rule, False)} & drawn:
                chance = mpmath.mpf(self.tree.nodes[rule]["probability"])
                return [
                    (weight * p, state)
                    for fired, weight in ((True, chance), (False, 1 - chance))
                    if weight
                    for p, state in self.settled(failed, using, history, drawn | {(rule, fired)})
                ]
            for each in self.inputs(rule)[1:]:
                if (rule, True) in drawn and each not in failed and not self.blocked(each, failed):
                    return self.settled(failed | {each}, using, history, drawn)
        return [(1, (failed, tuple(using), history, drawn))]

    def after(self, failed, using, history, drawn, found):
        return [(p, (*state, found & failed)) for p, state in self.settled(failed, using, history, drawn)]

    def tests(self, end, start=0):
        """Return each instant from ``start`` on and before ``end``, with the events that are tested then."""
        due = {}
        for name, (first, interval) in self.schedules.items():
            for at in itertools.takewhile(lambda at: at < end, itertools.count(first, interval)):
                due[at] = due.get(at, frozenset()) | {name}
        return sorted(each for each in due.items() if each[0] >= start)

    def test(self, state, tested):
        failed, using, history, drawn, found = state
        repaired = {name for name in tested if self.events[name].get("repair_rate")}
        return self.after(failed - (tested - repaired), using, history, drawn, found | (failed & repaired))

    def moves(self, state):
        failed, using, history, drawn, found = state
        stopped = self.tree.graph.get("stops_when_down") and self.is_down(self.tree.top, *state[:3])
        queue = [name for name, held in self.events.items() if name in failed and held.get("repair_rate")]
        held_down = {each for rule, fired in drawn if fired for each in self.inputs(rule)[1:]}
        queue = [
            name for name in queue if name not in held_down and (name in found or name not in self.schedules)
        ]
        queue.sort(key=self.rank)
        changes = [
            (self.events[name]["repair_rate"], failed - {name})
            for name in queue[: self.tree.graph.get("repair_crews")]
        ]
        for name, held in self.events.items():
            if name not in failed and not stopped and not self.blocked(name, failed):
                rate = mpmath.mpf(held.get("rate", 0))
                waits = not any(name in units for units in using) and name not in self.never_dormant
                if waits and any(name in self.inputs(gate) for gate in self.spares):
                    rate *= held.get("dormancy", 0)
                for gate in self.of_kind("load_sharing"):
                    if name in nx.descendants(self.tree, gate):
                        working = sum(not self.is_down(child, *state[:3]) for child in self.inputs(gate))
                        rate *= self.tree.nodes[gate]["factors"].get(working, 1)
                changes.append((rate, failed | {name}))
        for rate, after in changes:
            for chance, target in self.after(after, using, history, drawn, found) if rate else []:
                yield mpmath.mpf(rate) * chance, target

    def generator(self, absorbing):
        matrix = mpmath.zeros(len(self.states))
        for (source, target), rate in self.rates.items():
            if not (absorbing and self.down[source]):
                matrix[source, target] += rate
                matrix[source, source] -= rate
        return matrix

    def at(self, t, absorbing=False):
        """Return the probability of being down and the failure frequency."""
        row = mpmath.matrix([self.start()]) * mpmath.expm(self.generator(absorbing) * t)
        flow = sum(row[a] * rate for (a, b), rate in self.rates.items() if self.down[b] > self.down[a])
        return float(sum(p for p, down in zip(row, self.down, strict=True) if down)), float(flow)

    def start(self):
        return [self.initial.get(state, 0) for state in self.states]

    def rate_matrix(self, absorbing):
        rates = np.zeros((len(self.states),) * 2)
        for pair, rate in self.rates.items():
            rates[pair] = 0 if absorbing and self.down[pair[0]] else rate
        return rates

    def jump_matrix(self, tested, absorbing):
        matrix = np.zeros((len(self.states),) * 2)
        for source, target, chance in self.jumps[tested]:
            matrix[source, source if absorbing and self.down[source] else target] += chance
        return matrix

    def distribution(self, t, absorbing):
        row, now, rates, t = self.start(), 0, self.rate_matrix(absorbing), Fraction(str(t))
        for at, tested in self.tests(t):
            row, now = _uniformized(row, rates, float(at - now)) @ self.jump_matrix(tested, absorbing), at
        return _uniformized(row, rates, float(t - now))

    def tested_life(self, start, period):
        """Return the mean and the standard deviation of the life, if the tests repeat from ``start`` on.

        It subtracts, so failure must be certain and not rare.
        """
        up = np.flatnonzero(~np.array(self.down))
        rates, size = self.rate_matrix(True), len(up)
        # Two more states integrate the probability of being up, once and twice.
        generator = np.zeros((size + 2, size + 2))
        generator[:size, :size] = (rates - np.diag(rates.sum(axis=1)))[np.ix_(up, up)]
        generator[:size, size] = generator[size, size + 1] = 1

        def stretch(begin, end):
            matrix, now = np.eye(size + 2), begin
            for at, tested in self.tests(end, begin):
                jump = linalg.block_diag(self.jump_matrix(tested, True)[np.ix_(up, up)], np.eye(2))
                matrix, now = matrix @ linalg.expm(generator * float(at - now)) @ jump, at
            matrix = matrix @ linalg.expm(generator * float(end - now))
            once, twice = matrix[:size, size:].T
            return matrix[:size, :size], once, (end - begin) * once - twice

        (lead, lead_time, lead_moment), (cycle, time, moment) = (
            stretch(0, start),
            stretch(start, start + period),
        )
        row, total = np.array(self.start(), float)[up], np.linalg.inv(np.eye(size) - cycle)
        visits = row @ lead @ total
        mean = row @ lead_time + visits @ time
        half = row @ lead_moment + visits @ (moment + start * time + period * cycle @ total @ time)
        return mean, max(2 * half - mean**2, 0) ** 0.5

    def measures(self, t):
        """Return some measures by name, in double precision, which is much quicker than `at`."""
        down, rates = np.array(self.down, dtype=bool), self.rate_matrix(False)
        failing = rates[:, down].sum(axis=1) * ~down
        now, unfailed = (self.distribution(t, absorbing) for absorbing in (False, True))
        return {
            "availability": now @ ~down,
            "unavailability": now @ down,
            "top_event_probability": now @ down,
            "failure_frequency": now @ failing,
            "reliability": unfailed @ ~down,
            "unreliability": unfailed @ down,
            "failure_density": unfailed @ failing,
        }

    def mttf(self):
        """Return the MTTF of a tree that has one initial state."""
        assert len(self.initial) == 1
        graph = nx.DiGraph(pair for pair in self.rates if not self.down[pair[0]])
        graph.add_node(0)
        up = [state for state in sorted({0} | nx.descendants(graph, 0)) if not self.down[state]]
        if not all(any(self.down[each] for each in nx.descendants(graph, state)) for state in up):
            return float("inf")
        if not up:
            return 0.0
        whole = self.generator(True)
        matrix = mpmath.matrix([[-whole[a, b] for b in up] for a in up])
        with mpmath.workdps(100):
            return float(mpmath.lu_solve(matrix, mpmath.ones(len(up), 1))[0])


def _uniformized(start, rates, t):
    """Return the distribution at t, as a sum of terms that are never negative."""
    leaving = rates.sum(axis=1)
    fastest = leaving.max() + 1
    step = rates + np.diag(fastest - leaving)
    row, pieces = np.array(start, dtype=float), int(fastest * t / 20) + 1
    for _ in range(pieces):
        term = row = row * np.exp(-fastest * t / pieces)
        for jumps in range(1, 90):
            term = term @ step * (t / pieces / jumps)
            row = row + term
    return row


def random_dependent_tree(rng, law, kinds, events=4, rules=()):
    """Return a tree in which the units of spare gates are events that nothing else uses."""
    tree, names = fg.FaultTree(), [f"e{number}" for number in range(events)]
    laws = [law(rng) for _ in range(2)]
    for name in names:
        tree.add_event(name, **rng.choice([*laws, law(rng)]))
    free = names.copy()
    if rng.random() < 0.6:
        spares = [free.pop() for _ in range(rng.randint(1, 2))]
        primaries = [free.pop() for _ in range(rng.randint(1, 2))]
        for primary in primaries:
            tree.add_gate(f"spare for {primary}", "spare", [primary, *spares])
            free.append(f"spare for {primary}")
    for number in range(rng.randint(0, 3)):
        if len(free) < 2:
            break
        kind, inputs = rng.choice(kinds), rng.sample(free, rng.randint(2, min(3, len(free))))
        keywords = brute.gate_keywords(rng, kind, len(inputs))
        if kind == "load_sharing":
            keywords = {"k": rng.randint(1, 2), "factors": {1: 3.0, 2: 0.5}}
        if kind in ("pand", "por"):
            keywords = {"inclusive": rng.random() < 0.7}
        tree.add_gate(f"g{number}", kind, inputs, **keywords)
        free = [name for name in free if name not in inputs or rng.random() < 0.5] + [f"g{number}"]
    tree.add_gate("top", "atleast", free, k=rng.randint(1, len(free)))
    for rule in rng.sample(rules, rng.randint(0, min(2, len(rules)))):
        if rule == "dependency":
            trigger = rng.choice([*names, *free])
            dependents = rng.sample([name for name in names if name != trigger], rng.randint(1, 2))
            tree.add_dependency(trigger, dependents, rng.choice([1, 1, 0.3]))
        else:
            getattr(tree, f"add_{rule}")(rng.sample(names, rng.randint(2, 3)))
    return tree
