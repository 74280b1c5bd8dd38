"""Reading a Markov chain from a table. A misspelt state is a new state, so the result is looked over."""

from __future__ import annotations

import difflib
import re
import unicodedata
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.io.reading import MOST_SUGGESTIONS, early_suggestion, keyword
from ftgraph.io.tables.grid import text_of
from ftgraph.io.tables.header import EXTENSION
from ftgraph.io.tables.rows import Row
from ftgraph.io.tables.table import InputTable
from ftgraph.models import MarkovChain
from ftgraph.models.expressions.syntax import TIME, names_in
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.markov_chain import check_state
from ftgraph.models.rewards import checked_reward, has_rewards, reward_of


def read_chain(table: InputTable) -> tuple[MarkovChain, dict[Any, int]]:
    """Return the chain, and the line on which each state first appears."""
    reader = _Reader(table)
    for row in table.rows:
        if not row.cells.keys() & {"from", "rate", "mttf", "mttr"}:
            with table.at(row.line):
                reader.state(row)
            row.cells.clear()
    for row in table.rows:
        if row.cells:
            with table.at(row.line):
                reader.transition(row)
    reader.settle()
    return reader.chain, reader.lines


def folded(state: str) -> str:
    """Return what two names share if they differ only in letter case or spaces."""
    return "".join(unicodedata.normalize("NFKC", state).casefold().split())


def outline(state: Any) -> tuple[str, ...]:
    """Return what a typing error seldom changes: short words, numbers, and each word's first letter."""
    return tuple(
        word[0] if len(word) > 3 else word for word in re.findall(r"\d|[^\W\d]+|\S", str(state).casefold())
    )


def is_bracketed_number(cell: Any) -> bool:
    """Whether a cell is written as accountants write a negative amount. As an expression it would be positive."""
    return bool(re.fullmatch(r"\(\s*[\d.,]+([eE][-+]?\d+)?\s*\)", str(cell).strip()))


class _Reader:
    def __init__(self, table: InputTable) -> None:
        self.table = table
        self.chain = MarkovChain()
        self.names: dict[str, Any] = {}
        """The states that have a row of their own, each with its true name."""
        self.lines: dict[Any, int] = {}
        self.up: dict[Any, tuple[bool, int]] = {}
        self.entered: dict[Any, int] = {}
        self.first: Any = None

    def add(self, name: Any, line: int) -> None:
        if name not in self.lines:
            self.lines[name] = line
            self.chain.add_node(name)

    def system(self, row: Row, name: Any) -> None:
        if (written := self.table.take(row, "system")) is None:
            return
        if keyword(written) not in ("up", "down"):
            return self.table.report(
                row.line, f"{written!r} is neither up nor down. Write one of the two.", "system"
            )
        up, line = self.up.setdefault(name, (keyword(written) == "up", row.line))
        if up != (keyword(written) == "up"):
            message = (
                f"{name!r} is {written} here, but not on line {line}. The column describes the state 'to'."
            )
            self.table.report(row.line, message, "system")

    def reward(self, row: Row, *states: Any) -> dict[str, Any]:
        """Return a row's reward as an attribute. The column may hold notes, which change no other measure."""
        if (cell := row.cells.pop("reward", None)) is None:
            return {}
        try:
            if is_bracketed_number(cell):
                raise ModelError(f"{cell!r} may be negative. Write it without brackets, and with its sign.")
            reward = checked_reward(self.table.values.read("reward", cell), *states)
        except ModelError as error:
            self.table.report(row.line, f"It is not a valid reward: {error}", "reward", doubt=True)
            # In brackets it cannot pass for arithmetic, so the measures of rewards refuse it.
            return {"reward": f"[{text_of(cell)}]"}
        if isinstance(reward, str) and reward in names_in(reward) - {TIME, *self.table.parameter_lines}:
            message = f"{reward!r} is not a number. If it is a parameter, list it under parameter and value."
            self.table.report(row.line, message, "reward", doubt=True)
        return {"reward": reward}

    def state(self, row: Row) -> None:
        written, extension = self.table.take(row, "to"), self.table.take(row, EXTENSION) or {}
        if written is None:
            raise ModelError("The row names no state. Fill in from, to and rate, or remove the row.")
        name = extension.get("name", written)
        if first := self.lines.get(self.names.get(written, name)):
            raise ModelError(f"State {written!r} is described on line {first} already. Keep one.")
        self.names[written] = name
        self.add(name, row.line)
        self.system(row, name)
        given = self.table.take_all(row, ("initial", "label")) | self.reward(row, name)
        self.table.refuse_rest(row, "A state")
        check_state(name, given)
        attributes_of(self.chain)[name].update(given | extension.get("attributes", {}))

    def transition(self, row: Row) -> None:
        table = self.table
        source, target = (
            self.names.get(end, end) for end in (table.take(row, "from"), table.take(row, "to"))
        )
        given, extension = (
            table.take_all(row, ("rate", "mttf", "mttr", "label")),
            table.take(row, EXTENSION) or {},
        )
        if source is None or target is None:
            raise ModelError(
                f"The row has no {'from' if source is None else 'to'!r}. Name a state in each row."
            )
        self.first = source if self.first is None else self.first
        self.add(source, row.line)
        self.add(target, row.line)
        self.entered.setdefault(target, row.line)
        self.system(row, target)
        if row.cells.pop("initial", None) is not None:
            raise ModelError(
                "initial describes a state. Give it in a row that has a 'to', but no 'from' or rate."
            )
        reward = self.reward(row, source, target)
        table.refuse_rest(row, "A transition")
        if "rate" not in given:
            raise ModelError(f"The transition {source!r} -> {target!r} has no rate. Give it one.")
        earlier = successors_of(self.chain)[source].get(target, {})
        notes = next(
            (each for each in (earlier, reward) if "reward" in each and reward_of(each) is None), None
        )
        kept = {"reward": notes["reward"]} if notes else {}
        self.chain.add_transition(source, target, **given, reward=reward_of(reward))
        successors_of(self.chain)[source][target].update(kept | extension.get("attributes", {}))

    def settle(self) -> None:
        table, chain, whole = self.table, self.chain, not self.table.found
        states, successors = attributes_of(chain), successors_of(chain)
        if self.first is not None and not any("initial" in attributes for attributes in states.values()):
            states[self.first]["initial"] = True
        for name, attributes in states.items():
            can_leave = any(edge["rate"] != 0 for edge in successors[name].values())
            attributes["up"] = self.up.get(name, (True,))[0] if self.up else can_leave
        for name, line in self.entered.items():
            if self.up and name not in self.up and line not in table.faulty:
                table.report(
                    line, f"No row says if the system is up or down in {name!r}. Fill in the column system."
                )
        never_down = not self.up and all(attributes["up"] for attributes in states.values())
        if whole and chain and never_down and not has_rewards(chain):
            table.report(
                table.header_line, "No state is down, since each can be left. Fill in a column 'system'."
            )
        self.check_state_names(whole)

    def check_state_names(self, whole: bool) -> None:
        table, chain, described = self.table, self.chain, set(self.names.values())
        states, successors, predecessors = attributes_of(chain), successors_of(chain), predecessors_of(chain)
        by_folded_name: dict[str, Any] = {}
        outlines: dict[tuple[str, ...], list[str]] = {}
        for name in chain:
            if isinstance(name, str) and successors[name]:
                outlines.setdefault(outline(name), []).append(name)
        for name, attributes in states.items():
            similar, line = by_folded_name.setdefault(folded(str(name)), name), self.lines[name]
            if name in described:
                continue
            meant = "If that is meant, describe it in a row that has a 'to', but no 'from'."
            if similar != name:
                table.report(
                    line, f"The states {similar!r} and {name!r} differ only in letter case or spaces. {meant}"
                )
            elif not whole or len(table.found) + len(table.doubts) > MOST_SUGGESTIONS:
                continue
            elif attributes.get("initial") and not attributes["up"]:
                message = f"The chain starts in {name!r}, the first 'from', where the system is down."
                table.report(
                    line, f"{message} The column system describes the state 'to'. {meant}", doubt=True
                )
            elif attributes.get("initial") and not predecessors[name]:
                alike = [other for other in outlines.get(outline(name), [])[:100] if other != name]
                for other in difflib.get_close_matches(name, alike, 1, 0.85):
                    message = (
                        f"The chain starts in {name!r}, and never returns. {meant} Did you mean {other!r}?"
                    )
                    table.report(line, message, doubt=True)
            elif not predecessors[name]:
                hint = early_suggestion(name, chain.nodes - {name}, 0)
                table.report(line, f"Nothing leads to the state {name!r}. {meant}{hint}", doubt=not hint)
            elif not successors[name] and (attributes["up"] or not self.up):
                near = difflib.get_close_matches(name, outlines.get(outline(name), [])[:100], 1, 0.85)
                if near or attributes["up"]:
                    hint = "".join(f" Did you mean {other!r}?" for other in near)
                    status = "up" if attributes["up"] else "taken as down"
                    message = f"The state {name!r} cannot be left, and is {status}."
                    table.report(line, f"{message} {meant}{hint}", doubt=not (near and attributes["up"]))
