"""A kind of model that an operation does not know is refused, and never taken for a tree or a chain."""

import pytest

import ftgraph as fg


class PetriNet(fg.Model):
    kind = "petri-net"


OPERATIONS = {
    "mttf": fg.mttf,
    "explain": fg.explain,
    "simulate": fg.simulate,
    "cut sets": fg.minimal_cut_sets,
    "paths": fg.failure_paths,
    "to tree": fg.to_fault_tree,
    "to diagram": fg.to_block_diagram,
    "to chain": fg.to_markov_chain,
    "formula": lambda model: fg.symbolic.mttf(model),
    "draw": fg.to_pydot,
    "report": lambda model: fg.report(model, "m.html"),
    **{
        suffix: lambda model, suffix=suffix: fg.write(model, f"m.{suffix}")
        for suffix in ("json", "csv", "xml", "dft")
    },
}


@pytest.mark.parametrize("operation", OPERATIONS)
def test_an_unknown_kind_is_refused_by_name(operation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    net = PetriNet()
    net.add_node("a", rate=1.0, up=True, initial=True)
    with pytest.raises(fg.FtgraphError, match="PetriNet"):
        OPERATIONS[operation](net)
