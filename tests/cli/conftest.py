"""Running the command in a test."""

import pytest

from ftgraph.cli import main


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
