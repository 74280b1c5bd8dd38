"""The explanation of how a model is solved."""

from builders import LAM, MU, units

import ftgraph as fg


def test_explain_names_each_engine():
    model = fg.series(fg.standby(*units(3)), fg.block("valve", rate=LAM, repair_rate=MU))
    assert "Markov chain of 4 states" in fg.explain(model) and "BDD" in fg.explain(model)
