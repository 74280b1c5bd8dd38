"""Find the SIL of a shutdown loop from its data sheets, and see what dominates it.

python examples/safety_loop.py [FOLDER]      the pictures go to FOLDER, by default out/
"""

import sys
from pathlib import Path

import ftgraph as fg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)

LIFE = "10 years"
tested = {"test_interval": "1 year", "mttr": "8 h"}
transmitter = fg.block("transmitter", rate="600 FIT", diagnostic_coverage=0.7, **tested)
controller = fg.block("controller", rate="900 FIT", diagnostic_coverage=0.99, **tested)
valve = fg.block("valve", rate="1200 FIT", test_coverage=0.9, **tested)

# Two of three transmitters (2oo3), one controller, and one of two valves (1oo2).
loop = fg.series(fg.k_out_of_n(2, *fg.copies(transmitter, 3)), controller, fg.parallel(*fg.copies(valve, 2)))
loop.add_common_cause(
    "transmitters", [f"transmitter[{n}]" for n in (1, 2, 3)], "beta", 0.05, detected_factors=0.02
)
loop.add_common_cause("valves", ["valve[1]", "valve[2]"], "beta", 0.1)

result = fg.safety_integrity(loop, LIFE)
print(f"PFDavg {result.pfd_avg:.2e} (SIL {result.pfd_sil}), PFH {result.pfh:.2e} (SIL {result.pfh_sil})")
cut_sets = fg.minimal_cut_sets(loop, t=LIFE, mean=True).to_dict()
for members, probability in zip(cut_sets["members"][:3], cut_sets["probability"], strict=False):
    print(f"{probability / result.pfd_avg:4.0%}  {members}")

fg.draw(loop, folder / "safety_loop.svg")
ax = fg.plot(loop, fg.unavailability, LIFE, label="Probability of failure on demand")
ax.axhline(result.pfd_avg, color="grey", linestyle=":", label="PFDavg")
ax.legend()
ax.figure.savefig(folder / "safety_loop.png")
