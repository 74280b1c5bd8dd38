"""Seeded, quick property tests, and the fixtures that several files share."""

import pytest
from hypothesis import HealthCheck, settings
from report_page import Report

import ftgraph as fg
from ftgraph.cli import main
from ftgraph.engines.runtime import jit

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), derandomize=False, max_examples=1200)
settings.load_profile("quick")


@pytest.fixture(params=["interpreted", "compiled"])
def either_way(request, monkeypatch):
    if request.param == "interpreted":
        monkeypatch.setattr(jit, "_compiled", {})
    monkeypatch.setattr(jit, "INTERPRETER_SECONDS", 1e12 if request.param == "interpreted" else -1)


@pytest.fixture
def read(tmp_path):
    def read_text(text, suffix=".csv", encoding="utf-8"):
        (tmp_path / f"m{suffix}").write_bytes(text.encode(encoding))
        return fg.read(tmp_path / f"m{suffix}")

    return read_text


@pytest.fixture(
    params=[
        lambda m: m,
        fg.to_fault_tree,
        lambda m: fg.to_block_diagram(fg.to_fault_tree(m)),
        fg.to_markov_chain,
        lambda m: fg.to_markov_chain(m, lump=True),
    ],
    ids=["diagram", "tree", "back", "chain", "lumped"],
)
def form(request):
    """Give a diagram in each equivalent form. The files that need other forms override this."""
    return request.param


@pytest.fixture
def report(tmp_path):
    def written(model, t=None):
        fg.report(model, tmp_path / "report.html", t)
        return Report(tmp_path / "report.html")

    return written


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    pytest.importorskip("fcntl")
    from browser import PROGRAM, Browser

    if PROGRAM is None:
        pytest.skip("Chromium is not installed")
    running = Browser(tmp_path_factory.mktemp("profile"))
    yield running
    running.close()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Return a function that runs the command, checks its status, and returns stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        found = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return command
