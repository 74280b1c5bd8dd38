"""Merging symmetric states changes no measure."""

import brute_force as brute
from hypothesis import assume, given
from support import close

import ftgraph as fg


def symmetric_structure(rng, depth=2):
    if not depth or rng.random() < 0.2:
        return fg.block("unit", rate=rng.choice([1, 2]), repair_rate=rng.choice([None, 5]), dormancy=0.5)
    parts = fg.copies(symmetric_structure(rng, depth - 1), rng.randint(2, 3) if depth == 1 else 2)
    if rng.random() < 0.3:
        parts.insert(rng.randrange(3), fg.block(f"odd {depth}", rate=1, repair_rate=3))
    return rng.choice(
        [
            fg.series,
            fg.parallel,
            fg.standby,
            fg.majority,
            lambda *parts: fg.standby(*parts, switch_success=0.8),
            lambda *parts: fg.load_sharing(*parts, factors={1: 2}),
        ]
    )(*parts)


@given(brute.seeds)
def test_symmetry_changes_no_measure(rng):
    model = symmetric_structure(rng)
    model.graph["repair_crews"] = rng.choice([None, 1, 2])
    with fg.options(max_states=1500):
        try:
            full = fg.to_markov_chain(model)
        except fg.TooLargeError:
            assume(False)
    lumped = fg.to_markov_chain(model, lump=True)
    assert len(lumped) == len(fg.lump(full))
    for each in (model, lumped):
        assert [fg.mttf(each), fg.unavailability(each, 0.8)] == close(
            [fg.mttf(full), fg.unavailability(full, 0.8)]
        )
