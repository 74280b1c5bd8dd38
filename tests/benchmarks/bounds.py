"""Bounds for the Aralia trees with repair, beside the time that Storm takes for one chain of 20 components."""

import csv
import tempfile
from pathlib import Path

from timing import apart, compare, timed

# isort: split
from support import data_folder, with_repair

import ftgraph as fg

YEAR = 8760


def bound_all():
    """Return, for each tree, its row of the table and the timed bounds on its MTTF and its unreliability."""
    folder = data_folder("aralia")
    rows = list(csv.DictReader((folder / "repairable.csv").read_text().splitlines()))
    trees = [with_repair(fg.read(folder / f"{row['tree']}.xml")) for row in rows]
    for tree in trees:
        fg.mttf_bounds(tree)  # loads the compiled kernels
    return [
        (
            row,
            timed(lambda m=tree: fg.mttf_bounds(m)),
            timed(lambda m=tree: fg.unreliability_bounds(m, YEAR, 0.02)),
        )
        for row, tree in zip(rows, trees, strict=True)
    ]


def main():
    found, memory = apart(bound_all)
    for row, (seconds, life), (more_seconds, down) in found:
        overlap = life.low <= float(row["mttf_at_most"]) and float(row["mttf_at_least"]) <= life.high
        print(
            f"{row['tree']}: MTTF {life}, {life.high / life.low - 1:.2%} apart (target 1%), "
            f"{'overlapping' if overlap else 'NOT OVERLAPPING'} the table's, in {seconds:.2g} s; "
            f"Q({YEAR}) {down}, {down.high / down.low - 1:.2%} apart (target 2%), in {more_seconds:.2g} s"
        )
    print(f"All bounds on Q({YEAR}): {sum(each[2][0] for each in found):.3g} s")
    print(f"Peak memory: {memory:.2f} GB (target 2)", flush=True)

    from markov import storm_solves_voting  # here, so that Storm takes no memory in the process above

    with tempfile.TemporaryDirectory() as folder:
        theirs, _ = storm_solves_voting(20, Path(folder))
    compare(
        f"{len(found)} bounds on the MTTF", sum(each[1][0] for each in found), theirs, "Storm at n = 20", 1
    )


if __name__ == "__main__":
    main()
