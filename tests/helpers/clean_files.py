"""One small tree in each text format, and the check that it was read correctly."""

# One tree in each text format, with slots for what varies.
TEXTS = {
    ".csv": "name,type,inputs,probability,rate\ntop,or,{name}|b,,\n{name},event,,,{rate}\nb,event,,{chance},\n",
    ".dft": "toplevel top;\ntop or {name} b;\n{name} lambda={rate} dorm=0;\nb prob={chance};\n",
    ".json": '{{"format": "ftgraph", "version": 1, "kind": "fault-tree",\n"nodes": [{{"id": "top", "gate": "or"}},\n'
    '{{"id": "{name}", "rate": {rate}}},\n{{"id": "b", "probability": {chance}}}],\n'
    '"edges": [{{"source": "top", "target": "{name}"}}, {{"source": "top", "target": "b"}}]}}\n',
}


def text_of(suffix, name="Kühler", rate="1.5e-6", chance="0.007"):
    return TEXTS[suffix].format(name=name, rate=rate, chance=chance)


def assert_right(tree, name="Kühler"):
    assert (tree.top, tree.nodes["top"]["gate"], list(tree["top"]), len(tree)) == (
        "top",
        "or",
        [name, "b"],
        3,
    )
    assert (tree.nodes[name]["rate"], tree.nodes["b"]["probability"]) == (1.5e-6, 0.007)


CLEAN = text_of(".csv")
