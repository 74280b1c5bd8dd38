"""The BDDs of all modules as one arithmetic circuit, and its evaluation.

By the Shannon expansion, P(f) = P(x)·P(f₁) + P(¬x)·P(f₀), and likewise for P(¬f). One forward pass gives
both for every node. One backward pass (reverse-mode differentiation) gives ∂P(f)/∂P(x) for every leaf.
That pass subtracts, so it carries a bound on its error, and is repeated with more digits where the bound is too large.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, Sequence, Set
from typing import NamedTuple

import numpy as np

from ftgraph.engines.bdd.differences import PRECISIONS, precise_differences, truncation_error
from ftgraph.engines.bdd.logic import FALSE, TRUE, Cone, Logic
from ftgraph.engines.bdd.module import cut_out
from ftgraph.engines.bdd.portfolio import build
from ftgraph.engines.bdd.simplify import simplified, simplified_outputs
from ftgraph.engines.bdd.unique_table import EDGES, LEVEL
from ftgraph.engines.runtime.jit import run

TEST, THEN, ELSE, TEST_LEVEL = range(4)  # columns of ``rows``
ROWS_END, LEVELS_END, MODULE_ROOT = range(3)  # columns of ``modules``
_CELLS = 1 << 22
"""The most probabilities held at once, unless a single column needs more."""
_SMALL_LOGIC = 200
"""Logic of several outputs with so few nodes is built sooner than it is simplified."""
_TOLERANCE = 4e-9
"""The relative error that a derivative may have."""


class Circuit(NamedTuple):
    """Node 0 is false, the next are the leaves, and each row adds one: ite(TEST, THEN, ELSE).

    TEST is a leaf or the root of a module, independent of THEN and ELSE; TEST_LEVEL is its place in the module's
    order. Entries are literals. Every probability is a sum of products, and so is its complement.
    """

    leaves: int
    rows: np.ndarray
    root: int
    tests: np.ndarray
    """The TEST of each level. Every module has levels of its own."""
    modules: np.ndarray
    """For each module: where its rows end, where its levels end, and its root."""

    @property
    def is_one_leaf(self) -> bool:
        """Whether the circuit only passes on the probability of its single leaf."""
        return (self.leaves, self.root) == (1, 2)

    def probability(self, true: np.ndarray, false: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return P and 1 - P of the root for each column of the leaves' P and 1 - P."""
        both = self.probabilities([self.root], true, false)
        return both[0, 0], both[1, 0]

    def probabilities(self, literals: Sequence[int], true: np.ndarray, false: np.ndarray) -> np.ndarray:
        """Return P and 1 - P, each with a row for every literal and a column for every column of the leaves."""
        wanted = np.array(literals) ^ np.array([[0], [1]])
        both = np.empty((*wanted.shape, true.shape[1]))
        for columns, values in self.values(true, false):
            both[:, :, columns] = values[wanted]
        return np.minimum(both, 1.0, out=both)

    def gradient(self, true: np.ndarray, false: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the derivative of the root's probability by each leaf's, accurate enough for a weighted sum."""
        gradient = np.empty(true.shape)
        for columns, values in self.values(true, false):
            gradient[:, columns] = self.slopes(values, weights[:, columns])
        return gradient

    def slopes(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Return Birnbaum's importance of each leaf, given the probability of every literal.

        Each meets the tolerance or, if there are ``weights``, the weighted sum of each column does.
        """

        def inaccurate(slopes: np.ndarray, errors: np.ndarray, columns: slice) -> np.ndarray:
            excess = errors - _TOLERANCE * np.abs(slopes)
            if weights is None:
                return np.asarray((excess > 0).any(axis=0))
            with np.errstate(invalid="ignore"):
                return np.asarray((excess * weights[:, columns]).sum(axis=0) > 0)

        # A leaf's two probabilities may not quite add up to 1, which acts like rounding at each level.
        leaves = values[2 : 2 * self.leaves + 2]
        rounding = np.finfo(float).eps + np.abs(leaves[::2] + leaves[1::2] - 1).max(initial=0.0)
        slopes, errors = self._differentiate(values, np.zeros(0), float(rounding))
        for column in np.flatnonzero(inaccurate(slopes, errors, slice(None))):
            one = slice(column, column + 1)
            own = np.ascontiguousarray(values[:, one])
            for precision in PRECISIONS:
                differences = precise_differences(self.rows, own.ravel(), precision)
                slopes[:, one], errors = self._differentiate(own, differences, truncation_error(precision))
                if not inaccurate(slopes[:, one], errors, one).any():
                    break
        return slopes

    def _differentiate(
        self, values: np.ndarray, differences: np.ndarray, level_error: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivative by each leaf and a bound on its error, given the error that one level adds."""
        slopes, errors = np.zeros((2, len(values) // 2, values.shape[1]))
        slopes[self.root >> 1] = -1.0 if self.root & 1 else 1.0
        steps, error = self.rows.size * values.shape[1], level_error * len(self.tests)
        run(_backward, steps, self.rows, values, differences, error, slopes, errors)
        return slopes[1 : self.leaves + 1], errors[1 : self.leaves + 1]

    def values(self, true: np.ndarray, false: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield some columns at a time, with the probability of every literal in them."""
        literals = 2 * (1 + self.leaves + len(self.rows))
        width = max(1, min(_CELLS // literals, 64))
        values = np.empty((0, 0))
        for start in range(0, true.shape[1], width):
            columns = slice(start, min(start + width, true.shape[1]))
            if values.shape[1] != columns.stop - start:
                values = np.empty((literals, columns.stop - start))
            values[FALSE], values[TRUE] = 0.0, 1.0
            values[2 : 2 * self.leaves + 2 : 2] = true[:, columns]
            values[3 : 2 * self.leaves + 3 : 2] = false[:, columns]
            run(_forward, len(self.rows) * values.shape[1], self.rows, values)
            yield columns, values


def _forward(rows: np.ndarray, values: np.ndarray) -> None:
    """Fill in ``values[literal, column]`` for every row."""
    own = len(values) - 2 * len(rows)
    for row in range(len(rows)):
        test, high, low = rows[row, TEST], rows[row, THEN], rows[row, ELSE]
        for column in range(values.shape[1]):
            yes, no = values[test, column], values[test ^ 1, column]
            values[own, column] = yes * values[high, column] + no * values[low, column]
            values[own + 1, column] = yes * values[high ^ 1, column] + no * values[low ^ 1, column]
        own += 2


def _backward(
    rows: np.ndarray, values: np.ndarray, differences: np.ndarray, error: float, slopes: np.ndarray,
    errors: np.ndarray,
) -> None:  # fmt: skip
    """Pass ``slopes[node, column]``, the derivative of the root by each node, and its error down to the leaves.

    ``error`` is the absolute error of the rows' ``differences`` or, if none are given, the relative one of ``values``.
    """
    first = len(slopes) - len(rows)
    for row in range(len(rows) - 1, -1, -1):
        test, high, low = rows[row, TEST], rows[row, THEN], rows[row, ELSE]
        for column in range(values.shape[1]):
            derivative, inherited = slopes[first + row, column], errors[first + row, column]
            if len(differences):
                gain, size = differences[row], 1.0
            # The difference is taken on whichever side has the smaller numbers.
            elif values[high, column] + values[low, column] < 1.0:
                gain = values[high, column] - values[low, column]
                size = values[high, column] + values[low, column]
            else:
                gain = values[low ^ 1, column] - values[high ^ 1, column]
                size = values[low ^ 1, column] + values[high ^ 1, column]
            yes, no = values[test, column], values[test ^ 1, column]
            slopes[test >> 1, column] += (1 - 2 * (test & 1)) * derivative * gain
            slopes[high >> 1, column] += (1 - 2 * (high & 1)) * derivative * yes
            slopes[low >> 1, column] += (1 - 2 * (low & 1)) * derivative * no
            errors[test >> 1, column] += inherited * abs(gain) + (abs(derivative) + inherited) * size * error
            if inherited:
                errors[high >> 1, column] += inherited * yes
                errors[low >> 1, column] += inherited * no


def compile_circuit(logic: Logic, root: int, leaves: int) -> Circuit:
    """Turn logic into a circuit, module by module."""
    cone = simplified(Cone(logic, root))
    return write_modules(cone, leaves, cone.modules)[0]


def compile_outputs(logic: Logic, outputs: Sequence[int], leaves: int) -> tuple[Circuit, list[int]]:
    """Return one circuit for several literals of some logic, and their literals in it. Shared gates are built once."""
    if len(logic.inputs) > _SMALL_LOGIC:
        logic, outputs = simplified_outputs(logic, outputs)
    wanted = {literal >> 1 for literal in outputs} - {0}
    used = {literal >> 1 for node in _gathered(logic, wanted).nodes[:-1] for literal in logic.inputs[node]}
    cone = _gathered(logic, wanted - used)
    circuit, place = write_modules(cone, leaves, cone.modules, wanted)
    return circuit, [place[literal >> 1] ^ (literal & 1) for literal in outputs]


def _gathered(logic: Logic, nodes: Set[int]) -> Cone:
    """Return the cone of a new gate over some nodes, in a copy of the logic."""
    whole = copy.copy(logic)
    whole.inputs = [*logic.inputs, (TRUE, *(2 * node for node in sorted(nodes)))]
    return Cone(whole, 2 * len(logic.inputs))


def write_modules(
    cone: Cone, leaves: int, modules: set[int], wanted: Set[int] = frozenset()
) -> tuple[Circuit, list[int]]:
    """Return the circuit of some modules, and the literal of each and of each ``wanted`` gate.

    Modules of one shape and leaves share their rows. With ``wanted`` gates, the root itself is not built.
    """
    logic, root = cone.logic, cone.root
    writer = _Writer(leaves)
    place = [FALSE] * len(logic.inputs)
    diagrams: dict[Hashable, tuple[np.ndarray, list[int], list[int]]] = {}
    for node in cone.nodes:
        literals = logic.inputs[node]
        if not literals:
            place[node] = 2 * logic.leaves[node] + 2
        elif node in modules:
            children = cone.children[node]
            if modules.issuperset(children) and len(set(children)) == len(children):
                tests = tuple([place[literal >> 1] ^ (literal & 1) for literal in literals])
                gate = logic.diagrams.get(node)
                place[node] = (
                    writer.diagram(gate.key, gate.rows, [gate.root], tests)[0]
                    if gate
                    else writer.all_of(tests)
                )
                continue
            module, members = cut_out(logic, node, modules, wanted)
            if wanted and node == root >> 1:
                module = module._replace(has_root=False)
            if (key := module.key()) not in diagrams:
                diagrams[key] = build(module)
            rows, roots, order = diagrams[key]
            written = writer.diagram(key, rows, roots, tuple(place[members[each - 1]] for each in order))
            for member, literal in zip([node, *members[module.variables :]], written, strict=True):
                place[member] = literal
    return writer.finish(place[root >> 1] ^ (root & 1)), place


class _Writer:
    """Appends modules to a circuit, and returns the literal of each."""

    def __init__(self, leaves: int) -> None:
        self.leaves, self.free = leaves, 2 * leaves + 2
        self.blocks: list[np.ndarray] = []
        self.loose: list[int] = []
        self.tests: list[int] = []
        self.modules: list[int] = []
        self.written: dict[Hashable, list[int]] = {}

    def _close(self, key: Hashable, tests: Sequence[int], roots: list[int]) -> None:
        self.tests += tests
        self.modules += (self.free // 2 - self.leaves - 1, len(self.tests), roots[0])
        self.written[key] = roots

    def all_of(self, tests: tuple[int, ...]) -> int:
        if tests not in self.written:
            rest, first = TRUE, len(self.tests)
            for level in range(len(tests) - 1, -1, -1):
                self.loose += (tests[level], rest, FALSE, first + level)
                rest, self.free = self.free, self.free + 2
            self._close(tests, tests, [rest])
        return self.written[tests][0]

    def diagram(
        self, shape: Hashable, rows: np.ndarray, roots: Sequence[int], tests: Sequence[int]
    ) -> list[int]:
        key = (shape, tests)
        if key not in self.written:
            shift = self.free - 2
            block = np.empty((len(rows), 4), np.int32)
            block[:, TEST], block[:, TEST_LEVEL] = (
                np.array(tests, np.int32)[rows[:, LEVEL]],
                rows[:, LEVEL] + len(self.tests),
            )
            block[:, THEN : ELSE + 1] = np.where(
                rows[:, EDGES] > TRUE, rows[:, EDGES] + shift, rows[:, EDGES]
            )
            self.blocks += [np.array(self.loose, np.int32), block.ravel()]
            self.loose, self.free = [], self.free + 2 * len(rows)
            self._close(key, tests, [root + shift if root > TRUE else root for root in roots])
        return self.written[key]

    def finish(self, root: int) -> Circuit:
        rows = np.concatenate([*self.blocks, np.array(self.loose, np.int32)]).reshape(-1, 4)
        return Circuit(
            self.leaves,
            rows,
            root,
            np.array(self.tests, np.int32),
            np.array(self.modules, np.int64).reshape(-1, 3),
        )
