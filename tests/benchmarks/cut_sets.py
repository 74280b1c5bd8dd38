"""Truncated cut sets of trees whose BDD is out of reach, beside SCRAM's ZBDD."""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

from aralia import shuffled
from timing import compare, timed

import ftgraph as fg

# isort: split
from support import ROOT, data_folder, expected_rows


def counts(path, max_order):
    return fg.minimal_cut_sets(fg.read(path), max_order).by_order()


def beside_scram(path, row, repeats):
    counts(path, int(row["max_order"]))
    ours, found = timed(lambda: counts(path, int(row["max_order"])), repeats)
    assert " ".join(f"{order}:{count}" for order, count in found.items()) == row["cut_sets_by_order"], path
    command = ["scram", "--zbdd", "-l", row["max_order"], path]
    theirs, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats)
    compare(f"  {path.name} up to order {row['max_order']}", ours, theirs, "SCRAM", 1)


def main(seeds, repeats):
    folder = data_folder("synthetic")
    if folder is None:
        raise SystemExit(f"Set FTGRAPH_DATA to the folder that holds synthetic/, or put it beside {ROOT}.")
    for seed in [None, *seeds]:
        print("As published" if seed is None else f"Shuffled with seed {seed}")
        with tempfile.TemporaryDirectory() as scratch:
            for row in expected_rows("synthetic"):
                path = folder / row["file"]
                if path.parent == folder:  # SCRAM refuses the Aralia tree of the list, which repeats inputs
                    beside_scram(path if seed is None else shuffled(path, Path(scratch), seed), row, repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=[1], help="one shuffled run for each")
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many times counts")
    warnings.simplefilter("ignore", fg.FtgraphWarning)
    main(**vars(parser.parse_args()))
