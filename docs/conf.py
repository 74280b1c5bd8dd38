"""Sphinx settings. Neither the build nor the built site uses the network."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.util import logging

import ftgraph

project = "ftgraph"
release = ftgraph.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False
# The pages of ftgraph.Sweep and ftgraph.sweep would be one file where file names ignore case.
autosummary_filename_map = {
    f"ftgraph.{name}": f"ftgraph.{name}-class"
    for name in ftgraph.__all__
    if name.istitle() and name.lower() in ftgraph.__all__
}

html_theme = "furo"
html_title = f"ftgraph {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False


def add_navigation(app, page, source):
    """Make the sidebar from the tables of index.md, which thus needs no Sphinx markup."""
    if page != "index":
        return
    for title, section in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.M):
        if pages := re.findall(r"^\| \[.*?\]\(([\w-]+)\.md\)", section, re.M):
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {title}", *pages, "```\n"])


def write_mathml(translator, node):
    """Typeset a formula as MathML, which browsers display without a script."""
    block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if block else "inline")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        logging.getLogger(__name__).warning("Unknown LaTeX command %s", unknown[0], location=node)
    translator.body.append(f'<div class="math">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def remove_generated_pages(app, *_):
    """Remove the sources that autosummary generates from api.md, so that none outlives its name."""
    shutil.rmtree(Path(app.srcdir, "generated"), ignore_errors=True)


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
    app.connect("config-inited", remove_generated_pages)
    app.connect("build-finished", remove_generated_pages)
