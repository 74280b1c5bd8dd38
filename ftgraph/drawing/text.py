"""Text in pictures: wrapping, measuring, and the notation for numbers and rates."""

from __future__ import annotations

import collections
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from ftgraph.errors import some
from ftgraph.models.block_diagram import BlockDiagram, common_cause_groups
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.results.formatting import number, visible

LINE_HEIGHT = 1.2
_LONGEST_WORD = 32
_GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε", "eta": "η", "theta": "θ",
    "lam": "λ", "lambda": "λ", "mu": "μ", "nu": "ν", "rho": "ρ", "sigma": "σ", "tau": "τ", "phi": "φ",
}  # fmt: skip
_GREEK_NAME = re.compile(rf"^({'|'.join(_GREEK)})(?=$|[_\d])")
_SUBSCRIPTED = re.compile(r"([α-ω](?=\d)|[^\W\d_](?=_))_?([^\W_]\w*)")
SUBSCRIPT = re.compile("\x0e(.*?)\x0f")
"""A subscript in a line of a label. `wrapped` escapes these two characters, so no user's text holds one."""
SUBSCRIPT_SCALE = 0.85
_PIECE = re.compile(r"`[^`]+`|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d][\w.]*|\*\*|\S")


def wrapped(text: object, columns: int = 18) -> list[str]:
    """Split text into lines. A character that cannot be shown is written as its escape, such as ``\\x07``."""
    lines = []
    for line in visible(text).split("\n"):
        if len(line) <= columns:
            lines.append(line)
        else:
            width = min(max(columns, *map(len, line.split(" "))), _LONGEST_WORD)
            lines += textwrap.wrap(line, width, break_on_hyphens=False) or [""]
    return lines


def text_width(lines: Iterable[str], size: float) -> float:
    """Estimate the width in points of sans-serif text, erring on the wide side."""
    return size * max(map(_line_width, lines), default=0)


def _line_width(line: str) -> float:
    runs = SUBSCRIPT.split(line)
    plain, lowered = (sum(map(_glyph_width, "".join(runs[first::2]))) for first in (0, 1))
    return plain + SUBSCRIPT_SCALE * lowered


def _glyph_width(character: str) -> float:
    if character in " iljtfrI.,:;!|'()[]/\\-":
        return 0.37
    if character in "mwMW@%" or unicodedata.east_asian_width(character) in "WF" or character > "\u052f":
        return 1.05
    return 0.76 if character.isupper() else 0.62


class Notation:
    """Writes quantities as a textbook would: ``2*lam`` becomes ``2λ``."""

    def __init__(self, names: Iterable[str]) -> None:
        spelt = {name: _GREEK_NAME.sub(lambda found: _GREEK[found[1]], name) for name in names}
        self.symbols = _distinct(spelt)
        parts = {name: _SUBSCRIPTED.fullmatch(text) for name, text in self.symbols.items()}
        self._subscripted = self.symbols | _distinct(
            {name: f"{found[1]}\x0e{found[2]}\x0f" for name, found in parts.items() if found}
        )

    def __call__(self, quantity: Quantity) -> str:
        return self._written(quantity, self.symbols)

    def typeset(self, quantity: Quantity, columns: int = 44) -> list[str]:
        """Return the lines of a label for a `Canvas`, in which ``lam_A`` is λ with the subscript A."""
        text = self._written(visible(quantity) if isinstance(quantity, str) else quantity, self._subscripted)
        # Lines end at spaces, and so never inside a subscript.
        return textwrap.wrap(text, columns, break_long_words=False, break_on_hyphens=False)

    def _written(self, quantity: Quantity, symbols: Mapping[str, str]) -> str:
        if not isinstance(quantity, str):
            return number(quantity)
        pieces = ["", "", "", *(_piece(piece, symbols) for piece in _PIECE.findall(quantity)), ""]
        written = []
        for place in range(3, len(pieces) - 1):
            *earlier, before, piece, after = pieces[place - 3 : place + 2]
            if piece == "*":
                # 1/2λ would read as 1/(2λ).
                is_bound = "".join(earlier).rstrip("+-").endswith(("/", "^"))
                is_coefficient = re.fullmatch(r"[\d.]+", before) and not is_bound
                piece = "" if is_coefficient and "α" <= after[:1] <= "ω" else "·"
            elif piece in ("+", "-") and before not in ("", "(", ",", "*", "/", "^"):
                piece = f" {piece} "
            written.append(", " if piece == "," else piece)
        return "".join(written)


def _distinct(symbols: Mapping[str, str]) -> dict[str, str]:
    """Two parameters, such as lam and lambda, must not get the same symbol."""
    uses = collections.Counter(symbols.values())
    return {name: text for name, text in symbols.items() if uses[text] == 1}


def _piece(piece: str, symbols: Mapping[str, str]) -> str:
    if piece[0] in "0123456789.":
        return number(float(piece))
    return "^" if piece == "**" else symbols.get(piece, piece)


def group_captions(diagram: BlockDiagram, notation: Notation) -> list[str]:
    """Describe the common-cause groups of a block diagram, which have no place in its wiring."""
    lines = []
    for name, members in common_cause_groups(diagram).items():
        attributes = diagram.nodes[name]
        factors = "; ".join(gate_notes(attributes, notation))
        parts = [f"Common cause {attributes.get('label') or name} ({factors}):", some(members, str)]
        if len(" ".join(parts)) <= 80:
            parts = [" ".join(parts)]
        lines += [line for part in parts for line in wrapped(part, 80)]
    return lines


def gate_notes(attributes: Mapping[str, Any], notation: Notation) -> list[str]:
    """Return the settings of a gate or a junction that its symbol does not show."""
    gate, get = attributes["gate"], attributes.get
    if gate == "consecutive":
        return [f"{get('k')} in a row fail", *["in a ring"] * bool(get("circular"))]
    if gate == "load_sharing":
        factors = sorted(attributes["factors"].items(), reverse=True)
        loads = [f"{working} up: rate × {notation(factor)}" for working, factor in factors]
        return [f"{get('k', 1)} must work", *loads]
    if gate == "common_cause":
        lists = {get("model"): get("factors"), "detected": get("detected_factors")}
        return [f"{title}: {', '.join(map(notation, each))}" for title, each in lists.items() if each]
    if gate in ("pand", "por") and not get("inclusive", True):
        return ["no ties"]
    if gate == "spare":
        switching = [f"switch-over {notation(get('switch_success', 1))}"] * (get("switch_success", 1) != 1)
        return [f"{get('k')} must run"] * (get("k", 1) != 1) + switching
    if gate == "dependency" and get("probability", 1) != 1:
        return [f"probability {notation(attributes['probability'])}"]
    return []
