"""The failure modes of a component whose diagnostics or proof tests find only a share of its failures.

With the diagnostic coverage DC and the test coverage PTC, a rate λ is split into DC·λ, which is detected at once,
(1 - DC)·PTC·λ, which the next test finds, and (1 - DC)·(1 - PTC)·λ, which is never found.
"""

from __future__ import annotations

import dataclasses
from typing import Any

from ftgraph.lowering.laws import FailureMode, Law
from ftgraph.models.expressions.polynomial import complement, multiply
from ftgraph.models.expressions.syntax import Quantity


def failure_modes(law: Law, keep_first: bool = False) -> list[Law]:
    """Return the law of each mode that takes a share of the failures.

    The first mode is found and repaired as the component would be without coverage. With ``keep_first`` it is
    returned even if its share is 0.
    """
    if not law.has_coverage:
        return [law]
    detected, undetected = _detected_modes(law), _undetected_modes(law)
    modes = undetected + detected if law.latent else detected + undetected
    kept = [mode for place, (share, mode) in enumerate(modes) if share != 0 or (keep_first and place == 0)]
    return kept or [modes[0][1]]


def _mode(law: Law, mode: FailureMode, share: Quantity, **changes: Any) -> tuple[Quantity, Law]:
    """Return a mode's share of the component's failures, and its law."""
    assert law.rate is not None
    own: dict[str, Any] = dict.fromkeys(["diagnostic_coverage", "test_coverage", "detected_law"]) | changes
    return (
        0.0 if law.impossible else share,
        dataclasses.replace(law, mode=mode, rate=multiply(share, law.rate), **own),
    )


def _detected_modes(law: Law) -> list[tuple[Quantity, Law]]:
    if law.diagnostic_coverage is None:
        return []
    share, mode = _mode(
        law.detected_law or law,
        FailureMode.DETECTED,
        law.diagnostic_coverage,
        test_interval=None,
        latent=False,
    )
    if law.tested and not law.repaired:
        # What is found is renewed at once, so a failure that is found at once causes no down time.
        mode = dataclasses.replace(mode, rate=0.0, instantly_renewed_rate=mode.rate)
    return [(share, mode)]


def _undetected_modes(law: Law) -> list[tuple[Quantity, Law]]:
    share = complement(law.diagnostic_coverage or 0.0)
    if law.test_coverage is None:
        return [_mode(law if law.tested else law.without_repair(), FailureMode.UNDETECTED, share)]
    missed = multiply(share, complement(law.test_coverage))
    return [
        _mode(law, FailureMode.FOUND, multiply(share, law.test_coverage)),
        _mode(law.without_repair(), FailureMode.MISSED, missed),
    ]
