"""The Aralia fault trees beside SCRAM, as published and with the events renamed and the inputs shuffled."""

import argparse
import random
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from xml.etree import ElementTree

from timing import apart, compare, timed

import ftgraph as fg

# isort: split
from support import ROOT, data_folder, expected_rows

MOST_SETS = 3_000_000
PROBABILITY = ["--bdd", "--probability", "true", "-l", "1"]
EVERYTHING = ["--bdd", "--probability", "true", "--importance", "true", "-l", "1000"]


def shuffled(path, folder, seed):
    """Write the same tree with other names, and with definitions and inputs in another order."""
    document, chance = ElementTree.parse(path), random.Random(seed)
    names = sorted({element.get("name") for element in document.iter() if element.get("name")})
    renamed = dict(zip(names, chance.sample(range(len(names)), len(names)), strict=True))
    for element in list(document.iter()):
        if element.get("name"):
            element.set("name", f"n{renamed[element.get('name')]}")
        if element.tag in ("and", "or", "atleast", "xor", "define-fault-tree", "model-data"):
            element[:] = chance.sample(list(element), len(element))
    document.write(folder / path.name)
    return folder / path.name


def process_seconds(*command, repeats=1):
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats)[0]


def scram_calculation(path):
    """Return the calculation time in SCRAM's report, which is read only that far."""
    with subprocess.Popen(["scram", *EVERYTHING, path], stdout=subprocess.PIPE) as process:
        for _, element in ElementTree.iterparse(process.stdout):
            if element.tag == "calculation-time":
                process.kill()
                return sum(float(step.text) for step in element)
    raise SystemExit(f"SCRAM could not solve {path}.")


def probability(path):
    return fg.top_event_probability(fg.read(path))


def everything(tree):
    return fg.top_event_probability(tree), fg.minimal_cut_sets(tree).count(), fg.importance(tree)


def check(value, row):
    assert abs(value / float(row["probability"]) - 1) < 1e-9, row["tree"]


def beside_scram(trees, repeats, processes):
    """Print the ratios over some (path, row) pairs, and return SCRAM's total time for the probabilities."""
    smallest = min((path for path, _ in trees), key=lambda path: path.stat().st_size)
    start_up = process_seconds("scram", "--validate", smallest, repeats=10)
    times = []
    for path, row in trees:
        ours, value = timed(lambda: probability(path), repeats)  # noqa: B023
        check(value, row)
        theirs = process_seconds("scram", *PROBABILITY, path, repeats=repeats)
        whole = process_seconds(sys.executable, "-m", "ftgraph", "analyze", path) if processes else 0
        ours_all = theirs_all = 0
        if int(row["minimal_cut_sets"]) <= MOST_SETS:
            tree = fg.read(path)
            ours_all, (_, count, _) = timed(lambda: everything(tree), repeats)  # noqa: B023
            assert count == int(row["minimal_cut_sets"]), row["tree"]
            theirs_all = min(scram_calculation(path) for _ in range(repeats))
        times.append((ours, theirs - start_up, ours_all, theirs_all, whole, theirs))
        print(f"  {row['tree']:10}", *(f"{each:7.3f}" for each in times[-1]), flush=True)
    totals = [sum(column) for column in zip(*times, strict=True)]
    compare("Probability", *totals[:2], "SCRAM", 0.15)
    compare("Probability, cut-set count and importance", *totals[2:4], "SCRAM", 0.5)
    if processes:
        print(f"A process for each tree: ftgraph {totals[4]:.3g} s, SCRAM {totals[5]:.3g} s")
        command = [sys.executable, "-m", "ftgraph", "analyze", "--each", *(path for path, _ in trees)]
        compare(
            "One process for all, with --each",
            process_seconds(*command, repeats=repeats),
            totals[5],
            "SCRAM",
            0.5,
        )
    return totals[1]


def once_warm(function, path, warm_up):
    warnings.simplefilter("ignore", fg.FtgraphWarning)
    function(warm_up)
    return timed(lambda: function(path))


def bounds(path):
    return fg.probability_bounds(fg.read(path))


def past_scram(trees, warm_up, allowed):
    for path, row in trees:
        function = probability if row["probability"] else bounds
        (seconds, value), memory = apart(once_warm, function, path, warm_up)
        if function is probability:
            check(value, row)
            compare(f"{row['tree']} in {memory:.2f} GB", seconds, allowed, "SCRAM for all the others", 1)
        else:
            low, high = value
            print(f"{row['tree']}: {low:.6e} to {high:.6e} in {seconds:.3g} s and {memory:.2f} GB")


def main(seeds, repeats):
    folder = data_folder("aralia")
    if folder is None:
        raise SystemExit(f"Set FTGRAPH_DATA to the folder that holds aralia/, or put it beside {ROOT}.")
    published = [(folder / f"{row['tree']}.xml", row) for row in expected_rows("aralia")]
    warm_up = max(published, key=lambda tree: float(tree[1]["scram_seconds"] or 0))[0]
    everything(fg.read(warm_up))
    for seed in [None, *seeds]:
        print("As published" if seed is None else f"Shuffled with seed {seed}")
        print("  Seconds for ftgraph, then SCRAM: probability, all three results, whole process")
        with tempfile.TemporaryDirectory() as scratch:
            trees = [
                (path if seed is None else shuffled(path, Path(scratch), seed), row)
                for path, row in published
            ]
            allowed = beside_scram(
                [tree for tree in trees if tree[1]["scram_seconds"]], repeats, seed is None
            )
            past_scram([tree for tree in trees if not tree[1]["scram_seconds"]], warm_up, allowed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=[1], help="one shuffled run for each")
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many times counts")
    warnings.simplefilter("ignore", fg.FtgraphWarning)
    main(**vars(parser.parse_args()))
