"""The module paths that results pickled by version 0.1.0 name. pickle imports this module when it meets one."""

import sys
import types

from ftgraph.results.estimate import Estimate
from ftgraph.results.explanation import Explanation
from ftgraph.results.records import FailurePath, FieldRates, ImportanceFactors, SafetyIntegrity, Simulation
from ftgraph.results.tables import ByComponent, ByState, Sweep, as_sweep
from ftgraph.results.uncertainty import Uncertainty

_PICKLED_NAMES: dict[str, dict[str, object]] = {
    "estimate": {"Estimate": Estimate},
    "field_data": {"FieldRates": FieldRates},
    "importance": {"Factors": ImportanceFactors},
    "inspection": {"Explanation": Explanation},
    "paths": {"FailurePath": FailurePath},
    "safety": {"SafetyIntegrity": SafetyIntegrity},
    "simulation": {"Simulation": Simulation},
    "tables": {"ByComponent": ByComponent, "ByState": ByState, "Sweep": Sweep, "as_sweep": as_sweep},
    "uncertainty": {"Uncertainty": Uncertainty},
}

for _name, _contents in _PICKLED_NAMES.items():
    _module = sys.modules[f"{__name__}.{_name}"] = types.ModuleType(f"{__name__}.{_name}")
    vars(_module).update(_contents)
