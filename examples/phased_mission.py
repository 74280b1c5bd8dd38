"""Follow a satellite through four phases that need different equipment.

python examples/phased_mission.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import ftgraph as fg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)


def equipment(stress):
    """Return the computers, thrusters and radios, with failure rates that are so many times those in orbit."""
    rates = {"computer": 4e-6, "thruster": 2e-6, "radio": 3e-6}
    return (fg.copies(fg.block(name, rate=stress * rate), 2) for name, rate in rates.items())


def needing(stress, both_thrusters):
    computers, thrusters, radios = equipment(stress)
    propulsion = fg.series(*thrusters) if both_thrusters else fg.parallel(*thrusters)
    return fg.series(fg.parallel(*computers), propulsion, fg.parallel(*radios))


phases = {
    "launch": (needing(1000, both_thrusters=False), "30 min"),
    "transfer": (needing(2, both_thrusters=True), "10 days"),
    "service": (needing(1, both_thrusters=False), "2 years"),
    "disposal": (needing(2, both_thrusters=True), "1 day"),
}
failed = fg.phased_unreliability(phases.values())
for name, probability in zip(phases, failed, strict=True):
    print(f"Failed by the end of {name}: {probability:.3g}")

figure, ax = plt.subplots(layout="constrained")
ax.bar(list(phases), failed)
ax.set(ylabel="Probability of having failed by the end of the phase", yscale="log")
figure.savefig(folder / "phased_mission.png")
