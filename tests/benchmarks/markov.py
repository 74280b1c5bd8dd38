"""Large chains beside Storm."""

import math
import tempfile
from pathlib import Path

import stormpy
from timing import apart, compare, timed

import ftgraph as fg


def voting(n):
    """At least n/2 + 1 of n events fail, event i at the rate i·1e-4."""
    return fg.k_out_of_n(n // 2, *(fg.block(i, rate=i * 1e-4) for i in range(1, n + 1)))


def solve(n):
    model = voting(n)
    return timed(lambda: (fg.mttf(model, method="markov"), fg.unreliability(model, 500, method="markov")))


def storm_solves(chain, *formulas):
    return [
        stormpy.model_checking(chain, stormpy.parse_properties(each)[0]).get_value(chain.initial_states[0])
        for each in formulas
    ]


def storm_builds_voting(n, folder):
    import stormpy.dft

    lines = [
        'toplevel "top";',
        f'"top" vot{n // 2 + 1} ' + " ".join(f'"e{i}"' for i in range(1, n + 1)) + ";",
    ]
    path = folder / "voting.dft"
    path.write_text("\n".join(lines + [f'"e{i}" lambda={i * 1e-4:.4f} dorm=1;' for i in range(1, n + 1)]))
    tree = stormpy.dft.load_dft_galileo_file(str(path))
    return timed(lambda: stormpy.dft.build_model(tree))


def storm_solves_voting(n, folder):
    """Return Storm's time to build and solve the chain, and its MTTF and Q(500)."""
    building, chain = storm_builds_voting(n, folder)
    solving, values = timed(lambda: storm_solves(chain, 'T=? [F "failed"]', 'P=? [F<=500 "failed"]'))
    return building + solving, values


def main(folder):
    solve(12)
    compare(
        "n = 16, building the graph",
        timed(lambda: fg.to_markov_chain(voting(16)), 3)[0],
        storm_builds_voting(16, folder)[0],
        "Storm",
        2,
    )

    storm_seconds, theirs = storm_solves_voting(20, folder)
    seconds, ours = solve(20)
    compare("n = 20, MTTF and Q(500)", seconds, storm_seconds, "Storm", 0.05)
    print(f"  ftgraph {ours}, Storm {theirs}")
    (seconds, ours), memory = apart(solve, 24)
    print(f"n = 24: {ours} in {seconds:.3g} s and {memory:.2f} GB (target 3)")

    racks = fg.read(Path(__file__).parents[1] / "samples" / "repairable-racks.dft")
    seconds, ours = timed(lambda: fg.mttf(racks), 2)
    print(f"Repairable racks, 38,945 states with slow and fast repairs: MTTF {ours} in {seconds:.3g} s")

    model = fg.k_out_of_n(14, *(fg.block(i, rate=i * 1e-4, repair_rate=0.05 + i / 100) for i in range(1, 17)))
    model.graph["repair_crews"] = 2
    seconds, ours = timed(
        lambda: (fg.unavailability(model, math.inf), fg.mttf(model), fg.unreliability(model, 8760)), 2
    )
    graph = fg.to_markov_chain(model)
    from_graph, _ = timed(
        lambda: (fg.unavailability(graph, math.inf), fg.mttf(graph), fg.unreliability(graph, 8760))
    )
    fg.write(graph, folder / "crews.prism")
    loading, chain = timed(
        lambda: stormpy.build_model(
            stormpy.parse_prism_program(str(folder / "crews.prism"), prism_compatibility=True)
        )
    )
    solving, theirs = timed(
        lambda: storm_solves(chain, 'S=? ["down"]', 'T=? [F "down"]', 'P=? [F<=8760 "down"]')
    )
    compare("16 components and two crews", seconds, loading + solving, "Storm", 1)
    compare("  leaving out Storm's loading of the exported chain", seconds, solving, "Storm", 1)
    compare("  from the networkx graph", from_graph, loading + solving, "Storm", 1)
    print(f"  ftgraph {ours}, Storm {theirs}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
