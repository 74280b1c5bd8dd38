"""Find how often a loss of offsite power damages a plant, and which failures lead there.

python examples/event_tree.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import sys
from pathlib import Path

import ftgraph as fg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)

systems = fg.FaultTree()
systems.add_gate("emergency power", "or", ["both diesels", "DC bus"])
systems.add_gate("both diesels", "and", ["diesel A", "diesel B"])
systems.add_gate("turbine pump", "or", ["turbine", "DC bus"])
for name, probability in {"diesel A": 0.02, "diesel B": 0.02, "turbine": 0.03, "DC bus": 1e-5}.items():
    systems.add_event(name, probability=probability)
systems.add_common_cause("diesels", ["diesel A", "diesel B"], "beta", 0.05)

plant = fg.EventTree(name="loss of offsite power", frequency=0.03, fault_tree=systems)
plant.add_functional_event("recovery", probability=0.1)
blackout = {"emergency power": True}
plant.add_sequence("S1", {"emergency power": False}, end_state="safe")
plant.add_sequence("S2", blackout | {"turbine pump": False, "recovery": False}, end_state="safe")
plant.add_sequence("S3", blackout | {"turbine pump": False, "recovery": True}, end_state="late damage")
plant.add_sequence("S4", blackout | {"turbine pump": True}, end_state="early damage")

for end_state, frequency in fg.end_state_frequencies(plant).items():
    print(f"{end_state}: {frequency:.2e} a year")
cut_sets = fg.minimal_cut_sets(fg.to_fault_tree(plant, outcome="early damage"))
print("Cut sets of early damage:", *cut_sets.to_dict()["members"], sep="\n  ")

fg.draw(plant, folder / "event_tree.svg", probabilities=True)
fg.report(plant, folder / "event_tree.html")
