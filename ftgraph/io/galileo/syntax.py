"""From text to statements, and the comments that hold what the format has no place for."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from ftgraph.errors import FormatError, ModelError
from ftgraph.io import limits
from ftgraph.io.extensions import extension_text, read_extension
from ftgraph.io.text import Path

_EXTENSION_PREFIX = "// ftgraph: "
_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/)
    |"(?P<quoted>[^"\n]*)"|[“„](?P<curly>[^"“”\n]*)[”“]
    |(?P<open>["“”„]|/\*)
    |(?P<bare>[;=]|(?:pand|por)<=|(?:[^\s"“”„;=/]++|/(?![/*]))++)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)


class Word(NamedTuple):
    """A name, a keyword, an equals sign or a piece of a value."""

    text: str
    quoted: bool
    line: int

    @property
    def keyword(self) -> str:
        """The word in lower case, or nothing if quotes make it a name."""
        return "" if self.quoted else self.text.lower()


def split(text: str, path: Path) -> tuple[list[list[Word]], list[tuple[int, dict[str, Any]]]]:
    """Return the statements, and the extensions with their lines."""
    limits.check_limit(text.count(";"), limits.MAX_NODES, "statements", path)
    statements: list[list[Word]] = [[]]
    extensions, line = [], 1
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup or ""
        if kind == "skip":
            if token[0].startswith(_EXTENSION_PREFIX + "{"):
                extensions.append((line, _read_extension(token[0], path, line)))
            line += token[0].count("\n")
        elif kind == "open":
            what = "comment" if token[0] == "/*" else "quotation mark"
            raise FormatError(f"A {what} is never closed. Close it, or remove it.", path, line)
        elif token[0] == ";":
            statements.append([])
        else:
            statements[-1].append(Word(token[kind], kind != "bare", line))
            if len(statements[-1]) > limits.MAX_NODES:
                limits.check_limit(len(statements[-1]), limits.MAX_NODES, "words in a statement", path, line)
    if statements[-1]:
        raise FormatError(
            "The last statement has no ';'. Add it, or check that the file is complete.",
            path,
            statements[-1][-1].line,
        )
    return [words for words in statements if words], extensions


def _read_extension(comment: str, path: Path, line: int) -> dict[str, Any]:
    try:
        return read_extension(comment.removeprefix(_EXTENSION_PREFIX))
    except ModelError as error:
        raise FormatError(str(error), path, line) from None


def comment_of(extension: dict[str, Any]) -> str:
    """Return the comment that holds an extension. It has no slash, which could open another comment."""
    try:
        return _EXTENSION_PREFIX + extension_text(extension).replace("/", "\\u002f")
    except ModelError as error:
        raise ModelError(f"its name or one of its attributes is {error}") from None
