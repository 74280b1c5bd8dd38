"""Find the availability and the production of a repairable plant, with one repair crew and with two.

python examples/production.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import sys
from pathlib import Path

import ftgraph as fg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)

DEMAND = 100

pumps = fg.copies(fg.block("pump", mttf=2000, mttr=48, capacity=50), 3)
filters = fg.copies(fg.block("filter", mttf=4000, mttr=24, capacity=70), 2)
plant = fg.series(
    fg.parallel(*pumps), fg.parallel(*filters), fg.block("dryer", mttf=20000, mttr=12, capacity=120)
)

for crews in (1, 2):
    plant.graph["repair_crews"] = crews
    print(
        f"Crews: {crews}. Availability {fg.availability(plant):.5f}, down {8760 * fg.unavailability(plant):.1f} hours "
        f"a year, MTBF {fg.mtbf(plant):,.0f} hours, production {fg.production_availability(plant, DEMAND):.3%}"
    )
for flow, probability in fg.capacity_distribution(plant).items():
    print(f"Flow {flow:3.0f} for {8760 * probability:6.1f} hours a year")

fg.draw(plant, folder / "production.svg")
