"""Replace a part at a fixed age, or only when it fails? Early replacement pays only if the hazard rises.

python examples/replacement.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import math
import sys
from pathlib import Path

import ftgraph as fg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)

PLANNED, BREAKDOWN = 1, 10  # the cost of one replacement

for name, shape in {"falling hazard": 0.7, "constant hazard": 1, "rising hazard": 3}.items():
    wear = fg.Weibull(shape, 1000)
    age, cost_rate = fg.best_replacement_age(wear, PLANNED, BREAKDOWN)
    saving = 1 - cost_rate / (BREAKDOWN / fg.mttf(fg.block("bearing", lifetime=wear)))
    print(
        f"{name}:",
        f"replace at {age:.0f} hours and save {saving:.0%}" if age < math.inf else "wait for the failure",
    )

bearings = {
    "left in service": fg.block("bearing", lifetime=wear),
    f"replaced every {age:.0f} hours": fg.block("bearing", lifetime=fg.Replaced(wear, age)),
}
fg.plot(bearings, fg.reliability, 3000).figure.savefig(folder / "replacement.png")
