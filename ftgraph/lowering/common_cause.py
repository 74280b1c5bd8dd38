"""Common-cause groups: a member fails by any of several independent events, one for each subset that holds it."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

from ftgraph.errors import ModelError, TooLargeError
from ftgraph.lowering.laws import Law
from ftgraph.lowering.nodes import CommonCause, Event
from ftgraph.lowering.system import System
from ftgraph.models.block_diagram import free_name
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.polynomial import complement, multiply
from ftgraph.models.expressions.syntax import Quantity, operand_text
from ftgraph.models.lifetimes import Lifetime, ScaledHazard

MAX_EVENTS = 70_000


def causes_of_members(system: System) -> dict[int, list[Event]]:
    """Return, for each member of a group, the events that bring it down."""
    groups = [rule for rule in system.constraints if isinstance(rule, CommonCause)]
    taken = {node.name for node in system.nodes} if groups else set()
    causes: dict[int, list[Event]] = {}
    for group in groups:
        shared: dict[tuple[int, frozenset[Law]], Law] = {}
        shares = _shares(group.model, group.factors, len(group.inputs))
        detected = _shares(group.model, group.detected_factors or group.factors, len(group.inputs))
        pairs = dict(enumerate(zip(shares, detected, strict=True), 1))
        sizes = [size for size, pair in pairs.items() if pair != (0, 0) or size == 1]
        if sum(math.comb(len(shares), size) for size in sizes) > MAX_EVENTS:
            raise TooLargeError(
                f"Common-cause group {group.name!r} needs more than {MAX_EVENTS:,} events. Use the beta model."
            )
        for size in sizes:
            for subset in itertools.combinations(group.inputs, size):
                names = [system.nodes[member].name for member in subset]
                name = (
                    names[0] if size == 1 else free_name(f"{group.name}[{', '.join(map(str, names))}]", taken)
                )
                taken.add(name)
                laws = list(dict.fromkeys(system.laws(subset)))
                if (key := (size, frozenset(laws))) not in shared:
                    own, if_detected = (
                        _shared_law(group, _joint_law(laws), share, size > 1) for share in pairs[size]
                    )
                    shared[key] = dataclasses.replace(
                        own, detected_law=if_detected if group.detected_factors else None
                    )
                for member in subset:
                    causes.setdefault(member, []).append(Event(shared[key], name))
    return causes


def _shares(model: str, factors: Sequence[Quantity], count: int) -> list[Quantity]:
    """Return the share of a member's failures that one subset of each size takes."""
    if model == "beta":
        return [complement(factors[0]), *[0.0] * (count - 2), factors[0]]
    if model == "phi":
        return list(factors)
    texts = [operand_text(factor) for factor in factors]
    if model == "mgl":
        shares = [
            "*".join([*texts[: size - 1], *(f"(1 - {rho})" for rho in texts[size - 1 : size])])
            for size in range(1, count + 1)
        ]
    else:
        total = " + ".join(f"{size}*{alpha}" for size, alpha in enumerate(texts, 1))
        shares = [f"{size}*{alpha}/({total})" for size, alpha in enumerate(texts, 1)]
    shares = [f"{share}/{math.comb(count - 1, others)}" for others, share in enumerate(shares)]
    constants = Parameters(None)
    return [share if constants.unknowns(share) else constants(share) for share in shares]


def _joint_law(laws: Sequence[Law]) -> Law:
    """Return the law of a failure of several members, which is found as soon as the failure of any of them is."""
    # A member that is repaired without being tested shows its failure at once, unless a coverage says otherwise.
    revealed = [law for law in laws if law.repaired and not (law.tested or law.has_coverage)]
    schedules = list(dict.fromkeys(schedule for law in laws for schedule in law.schedules))
    if revealed or not schedules or len(laws) == 1:
        return revealed[0] if revealed else min(laws, key=lambda law: not law.latent)
    (first, interval), *others = schedules
    return dataclasses.replace(
        laws[0], first_test=first, test_interval=interval, other_tests=tuple(others), latent=True
    )


def _shared_law(group: CommonCause, law: Law, share: Quantity, common: bool) -> Law:
    changes: dict[str, Any]
    if law.probability is not None:
        changes = {"probability": multiply(share, law.probability)}
    elif group.splits_probability:
        changes = {"share": share}
    elif law.rate is not None:
        changes = {"rate": multiply(share, law.rate)}
    elif isinstance(law.lifetime, Lifetime):
        changes = {"lifetime": ScaledHazard(law.lifetime, share)}
    else:
        raise ModelError(
            f"The members of common-cause group {group.name!r} are models, which have no rate to split. "
            "Use split='probability'.",
            group.name,
        )
    return dataclasses.replace(law, group=group.name, common=common, impossible=share == 0, **changes)
