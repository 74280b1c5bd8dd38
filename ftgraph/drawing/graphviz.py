"""Turns DOT text into a picture, with the system's Graphviz or the one inside pygraphviz."""

from __future__ import annotations

import importlib.util
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ftgraph.drawing.canvas import POINTS_PER_INCH
from ftgraph.drawing.options import DRAW_A_PART, DRAW_PAGES
from ftgraph.errors import FtgraphError, TooLargeError

TIME_LIMIT = 60
"""Seconds that Graphviz may take."""
_BEST_DPI, _LEGIBLE_DPI = 192, 60
_MAX_SIDE, _MAX_PIXELS = 32_000, 100_000_000
MAX_PDF_INCHES = 199
_FILES_IN_A_RUN = 200

# pygraphviz runs in a process of its own, so that a long layout can be stopped like dot's.
_PYGRAPHVIZ = """
import sys, pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
graph.graph_attr.update(setting.split("=") for setting in sys.argv[2:])
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog=graph.graph_attr.get("layout") or "dot"))
"""
_PYGRAPHVIZ_FILES = """
import sys, pathlib, pygraphviz
for name in sys.argv[1:]:
    graph = pygraphviz.AGraph(string=pathlib.Path(name).read_bytes().decode())
    pathlib.Path(name + ".pdf").write_bytes(graph.draw(format="pdf", prog=graph.graph_attr["layout"]))
"""


def render(dot: str, kind: str) -> bytes:
    """Return a picture as ``svg``, ``png`` or ``pdf``."""
    if kind == "pdf":
        # PDF readers refuse a larger page.
        return _run(dot, kind, f"size={MAX_PDF_INCHES}")
    # The titles and comments hold only the generated ids, which a browser would show as tooltips.
    svg = re.sub(rb"<title>.*?</title>\s*|<!--.*?-->\s*|<!DOCTYPE.*?>\s*", b"", _run(dot, "svg"), flags=re.S)
    # Not every browser knows the attribute with which Graphviz lowers a subscript.
    svg = re.sub(rb'(<text [^<>]*)baseline-shift="sub"', rb'\1dy="0.3em"', svg)
    return svg if kind == "svg" else _run(dot, kind, f"dpi={_resolution(svg)}")


def render_pdfs(dots: list[str]) -> list[bytes]:
    """Return a PDF of each picture. Graphviz takes longer to start than to draw one, so each run draws many."""
    with tempfile.TemporaryDirectory() as folder:
        names = [f"{number}.gv" for number in range(len(dots))]
        for name, dot in zip(names, dots, strict=True):
            Path(folder, name).write_bytes(dot.encode())
        for start in range(0, len(names), _FILES_IN_A_RUN):
            some = names[start : start + _FILES_IN_A_RUN]
            _execute(_command(["-Tpdf", "-O", *some], [_PYGRAPHVIZ_FILES, *some]), "pdf", folder=folder)
        return [Path(folder, f"{name}.pdf").read_bytes() for name in names]


def _resolution(svg: bytes) -> int:
    size = re.search(rb'<svg width="([\d.]+)pt" height="([\d.]+)pt"', svg)
    if size is None:
        return _BEST_DPI
    width, height = (float(side) / POINTS_PER_INCH for side in size.groups())
    dpi = int(min(_BEST_DPI, _MAX_SIDE / max(width, height), math.sqrt(_MAX_PIXELS / (width * height))))
    if dpi < _LEGIBLE_DPI:
        raise TooLargeError(
            f"The picture measures {width:,.0f} by {height:,.0f} inches, too large for a legible PNG. "
            f"Write SVG, or draw a part of it with root= and depth=. {DRAW_PAGES}"
        )
    return dpi


def _command(for_dot: list[str], for_python: list[str]) -> list[str]:
    if program := shutil.which("dot"):
        return [os.path.abspath(program), *for_dot]
    if importlib.util.find_spec("pygraphviz") is not None:
        return [sys.executable, "-P", "-c", *for_python]
    raise FtgraphError(
        'Pictures need Graphviz. Run pip install "pygraphviz>=2", or install Graphviz and put its dot '
        "program on PATH. DOT text (.dot) needs neither."
    )


def _run(dot: str, kind: str, *settings: str) -> bytes:
    flags = [f"-T{kind}", *(f"-G{setting}" for setting in settings)]
    return _execute(_command(flags, [_PYGRAPHVIZ, kind, *settings]), kind, dot)


def _execute(command: list[str], kind: str, dot: str = "", folder: str | None = None) -> bytes:
    """Run Graphviz on DOT text and return its output, or run it on the files of a folder."""
    try:
        done = subprocess.run(
            command, input=dot.encode(), capture_output=True, timeout=TIME_LIMIT, cwd=folder
        )
    except subprocess.TimeoutExpired:
        raise TooLargeError(
            f"Graphviz did not lay out the picture in {TIME_LIMIT} s. {DRAW_A_PART}"
        ) from None
    except OSError as error:
        raise FtgraphError(f"Graphviz cannot be started as {command[0]}: {error.strerror}.") from error
    if done.returncode or not (done.stdout or folder):
        message = done.stderr.decode(errors="replace").strip()[-500:] or f"exit status {done.returncode}"
        raise FtgraphError(f"Graphviz ({command[0]}) could not make the {kind.upper()} picture: {message}")
    return done.stdout
