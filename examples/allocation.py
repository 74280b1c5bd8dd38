"""Spend a budget on redundancy, within a limit on weight.

python examples/allocation.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import sys
from pathlib import Path

import ftgraph as fg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)


def unit(name, mttf, cost, weight):
    return fg.block(name, mttf=mttf), {"cost": cost, "weight": weight}


stages = [
    [unit("sensor", 8000, cost=1, weight=1), unit("sealed sensor", 30000, cost=3, weight=1)],
    [unit("computer", 40000, cost=5, weight=2)],
    [unit("motor", 10000, cost=2, weight=4), unit("light motor", 15000, cost=4, weight=2)],
]
for budget in (10, 15, 20, 25):
    best = fg.allocate(stages, {"cost": budget, "weight": 14}, t=2000)
    cost, weight = best.graph["resources"].values()
    print(f"Budget {budget}: reliability {fg.reliability(best, 2000):.4f}, cost {cost:g}, weight {weight:g}")

fg.draw(best, folder / "allocation.svg")
