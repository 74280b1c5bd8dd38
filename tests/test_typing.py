"""A user's script passes ``mypy --strict``, with the types that the manual promises."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SCRIPT = """
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import ftgraph as fg

Array = NDArray[np.float64]
m: fg.Model = fg.block("pump", rate=1e-3)

assert_type(fg.reliability(m), float)
assert_type(fg.reliability(m, 100), float)
assert_type(fg.unavailability(m, t=100.0, method="bdd"), float)
assert_type(fg.top_event_probability(m, None, "mcub"), float)
assert_type(fg.reliability(m, [100, 1000]), Array)
assert_type(fg.hazard_rate(m, t=np.linspace(0, 1, 5)), Array)
assert_type(fg.mean_availability(m, range(3)), Array)
assert_type(fg.mttf(m), float)
assert_type(fg.importance(m, 1)["pump"].birnbaum, float)
assert_type(fg.importance(m, [1, 2])["pump"], fg.ImportanceFactors[Array])
assert_type(fg.fussell_vesely(m), fg.ByComponent[float])
assert_type(fg.safety_integrity(m, 1).pfd_sil, int)
assert_type(fg.safety_integrity(m, [1, 2]).pfh, Array)
assert_type(fg.probability_bounds(m), tuple[float, float])
assert_type(fg.probability_bounds(m, [1, 2], rtol=0.1), tuple[Array, Array])
assert_type(fg.state_probabilities(fg.MarkovChain(), 1), fg.ByState[float])
assert_type(fg.short_time_unreliability(fg.MarkovChain(), [1]), tuple[Array, Array])
assert_type(fg.minimal_cut_sets(m), fg.MinimalSets)
assert_type(fg.simulate(m), fg.Simulation)
assert_type(fg.explain(m), fg.Explanation)
assert_type(fg.estimate_rates([1], [2]), fg.FieldRates)
assert_type(fg.sweep(m, fg.reliability, {"lam": [1, 2]}), fg.Sweep)
assert_type(fg.uncertainty(m, fg.mttf).mean, float)
without_brackets: fg.SafetyIntegrity = fg.safety_integrity(m, 1)
fg.plot({"pump": m}, fg.reliability)
fg.symbolic.mttf(m)

# --strict reports an "ignore" that is not needed, so each of these lines must be an error.
fg.reliability(m, 100, metod="bdd")  # type: ignore[call-overload]
fg.reliabilty(m)  # type: ignore[attr-defined]
"""


def test_a_users_script_type_checks(tmp_path):
    pytest.importorskip("mypy")
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", script]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
