"""Time and memory of each reader, on the largest Aralia tree and on ten copies of it under one gate.

Run on Linux: python tests/benchmarks/readers.py
"""

import random
import re
import tempfile
import time
from pathlib import Path

from timing import apart

# isort: split
from support import data_folder, tree_of

import ftgraph as fg

SUFFIXES = (".xml", ".json", ".dft", ".csv", ".tsv", ".xlsx", ".dot", ".graphml")


def copies(tree, count):
    """Return some copies of a tree. Each event has its own probability, so that no cache is flattered."""
    whole, rng = fg.FaultTree(), random.Random(1)
    for number in range(count):
        for name, held in tree.nodes.items():
            if "gate" in held:
                kind = "or" if held["gate"] == "not" else held["gate"]  # Galileo has no negation
                inputs = [f"{child}-{number}" for child in tree.succ[name]]
                whole.add_gate(
                    f"{name}-{number}", kind, inputs, **{key: held[key] for key in held.keys() & {"k"}}
                )
            else:
                whole.add_event(f"{name}-{number}", probability=rng.random() / 100)
    whole.add_gate("top", "or", [f"{tree.top}-{number}" for number in range(count)])
    return whole


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def measure(path, tiny):
    """Return the least processor time of three readings, and the memory that the first one takes."""
    fg.read(tiny)  # imports the reader
    before, seconds, memory = megabytes("VmRSS"), [], []
    for _ in range(3):
        start = time.process_time()
        fg.read(path)
        seconds.append(time.process_time() - start)
        memory.append(megabytes("VmHWM") - before)
    return min(seconds), memory[0]


def main():
    folder = data_folder("aralia")
    if folder is None:
        raise SystemExit("The Aralia trees are not here: set FTGRAPH_DATA to the folder that holds aralia/.")
    largest = max(folder.glob("*.xml"), key=lambda path: path.stat().st_size)
    trees = [copies(fg.read(largest), count) for count in (1, 10)]
    print(f"{largest.stem}: {len(trees[0]):,} and {len(trees[1]):,} nodes")
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in SUFFIXES:
            path, found = Path(scratch) / f"tree{suffix}", []
            fg.write(tree_of({"g": "or a b"}, probability={"a": 1, "b": 1}), tiny := path.with_stem("tiny"))
            for tree in trees:
                fg.write(tree, path)
                found.append(apart(measure, path, tiny)[0])
            (time_1, memory_1), (time_10, memory_10) = found
            print(
                f"{suffix:9}{time_1:.3f} s and {time_10:.2f} s, ratio {time_10 / time_1:.1f}; {memory_1:.1f} MB and "
                f"{memory_10:.0f} MB, ratio {memory_10 / memory_1:.1f} (10 is in proportion); "
                f"the larger file has {path.stat().st_size / 1e6:.1f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
