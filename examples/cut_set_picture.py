"""Mark the likeliest cut set in a tree, and print the tree as linked pages.

python examples/cut_set_picture.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import math
import sys
from pathlib import Path

import ftgraph as fg

TRAINS = "ABC"
PARTS = {"pump": 2e-2, "valve": 3e-3, "breaker": 1e-3, "filter": 5e-4}

tree = fg.FaultTree(name="feedwater")
tree.add_gate("top", "or", ["trains", "tank"], label="No feedwater")
tree.add_gate("trains", "and", [f"train {train}" for train in TRAINS], label="All trains fail")
tree.add_event("tank", probability=1e-6, undeveloped=True, label="Tank is empty")
for train in TRAINS:
    tree.add_gate(f"train {train}", "or", [f"{part} {train}" for part in PARTS])
    for part, probability in PARTS.items():
        tree.add_event(f"{part} {train}", probability=probability)

likeliest = max(
    fg.minimal_cut_sets(tree), key=lambda cut: math.prod(tree.nodes[name]["probability"] for name in cut)
)
print("The likeliest cut set:", ", ".join(sorted(likeliest)))

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)
fg.draw(tree, folder / "feedwater.pdf", highlight=likeliest, pages=True)
