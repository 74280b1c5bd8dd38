"""Find the longest inspection interval that keeps an aircraft function under 1e-9 per flight hour.

python examples/aircraft.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import sys
from pathlib import Path

import ftgraph as fg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)

FLIGHT, TARGET = 5, 1e-9

tree = fg.FaultTree(parameters={"exposure": 1000})
tree.add_gate("unannounced loss of braking", "or", ["undetected fault", "no pressure"])
tree.add_gate("undetected fault", "and", ["controller", "monitor"])
tree.add_gate("no pressure", "and", ["normal supply", "alternate supply", "accumulator"])
tree.add_event("controller", rate=4e-6)
tree.add_event("normal supply", rate=3e-5)
tree.add_event("alternate supply", rate=3e-5)
# These two can fail without a sign, and are found only by an inspection.
tree.add_event("monitor", rate=2e-7, test_interval="exposure")
tree.add_event("accumulator", rate=1e-5, test_interval="exposure")

intervals = [250, 500, 1000, 2000, 4000, 8000]
results = [
    fg.probability_per_flight_hour(tree.with_parameters({"exposure": each}), FLIGHT) for each in intervals
]
for interval, result in zip(intervals, results, strict=True):
    print(
        f"Inspected every {interval:4} hours: {result:.2e} per flight hour{' (too high)' * (result > TARGET)}"
    )

fg.draw(tree, folder / "aircraft.svg")
