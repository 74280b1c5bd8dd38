"""Every sequence of two public plant models beside SCRAM's whole commands, with reading included."""

import argparse
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from timing import apart, compare, timed

import ftgraph as fg

# isort: split
from support import ROOT, data_folder, expected_rows

SCRAM = ["scram", "--bdd", "--probability", "true", "-l", "1"]


def frequencies(path):
    [tree] = fg.read_event_trees(path).values()
    return dict(fg.sequence_frequencies(tree))


def ftgraph_seconds(paths, repeats):
    frequencies(max(paths, key=lambda path: path.stat().st_size))
    return [timed(lambda: frequencies(path), repeats) for path in paths]  # noqa: B023


def scram_seconds(path, folder, repeats):
    """Time SCRAM on a copy without the frequency of the initiating event, which it cannot read."""
    document = ElementTree.parse(path)
    for initiator in document.iter("define-initiating-event"):
        initiator[:] = []
    document.write(copy := folder / path.name)
    return timed(lambda: subprocess.run([*SCRAM, copy], check=True, stdout=subprocess.DEVNULL), repeats)[0]


def main(plants, repeats):
    for plant in plants:
        if (folder := data_folder(plant)) is None:
            raise SystemExit(f"Set FTGRAPH_DATA to the folder that holds {plant}/, or put it beside {ROOT}.")
        rows = expected_rows(plant)
        paths = [folder / name for name in dict.fromkeys(row["file"] for row in rows)]
        results, memory = apart(ftgraph_seconds, paths, repeats)
        found = {path.name: values for path, (_, values) in zip(paths, results, strict=True)}
        for row in rows:
            expected = float(row["frequency"])
            assert abs(found[row["file"]][row["sequence"]] - expected) <= 1e-9 * expected, row
        with tempfile.TemporaryDirectory() as scratch:
            theirs = sum(scram_seconds(path, Path(scratch), repeats) for path in paths)
        ours = sum(seconds for seconds, _ in results)
        compare(f"{plant}, {len(rows):,} sequences in {memory:.2f} GB", ours, theirs, "SCRAM", 0.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", nargs="*", default=["mhtgr", "pwr"], help="the folders of the data sets")
    parser.add_argument("--repeats", type=int, default=5, help="the best of this many times counts")
    main(**vars(parser.parse_args()))
