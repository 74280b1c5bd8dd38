"""A component's failure law, and how it is read from the component's attributes."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ftgraph.errors import ConversionError
from ftgraph.models import Erlang, MarkovChain, Model, Weibull
from ftgraph.models.components import has_data
from ftgraph.models.distributions import distribution_arguments, family_name, is_distribution
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import Quantity, name_text, operand_text
from ftgraph.models.keywords import LAW_KEYS
from ftgraph.models.lifetimes import Distribution, Lifetime, ScaledHazard
from ftgraph.models.markov_chain import can_recover, check_not_truncated

if TYPE_CHECKING:
    from ftgraph.lowering.system import System


class Submodel(NamedTuple):
    """A model that serves as the lifetime of a component."""

    model: Model
    lowered: System | MarkovChain
    """The System of a tree or a diagram. A chain stands for itself."""
    until_failure: bool = False
    """Whether to treat it as staying down once it is."""

    @property
    def parameters(self) -> Mapping[str, Any] | None:
        """The definitions of its own parameters."""
        return self.model.graph.get("parameters")


class FailureMode(enum.StrEnum):
    """How a failure is found, in the words that cut sets use."""

    DETECTED = "detected"
    UNDETECTED = "undetected"
    FOUND = "found by test"
    MISSED = "missed by test"


@dataclasses.dataclass(frozen=True, eq=False)
class Law:
    """How a component fails and is repaired. Equal components share one Law, so ``is`` compares them.

    Each number may be an expression. ``name`` is one of the components, for messages.
    """

    name: Hashable
    probability: Quantity | None = None
    rate: Quantity | None = None
    lifetime: Lifetime | Submodel | None = None
    repair_rate: Quantity | None = None
    repair_time: Lifetime | None = None
    dormancy: Quantity = 0.0
    test_interval: Quantity | None = None
    first_test: Quantity | None = None
    diagnostic_coverage: Quantity | None = None
    test_coverage: Quantity | None = None
    latent: bool = False
    """Whether its failures stay hidden because it has a test interval, even if nothing then repairs them."""
    other_tests: tuple[tuple[Quantity, Quantity], ...] = ()
    """The further `schedules` of a common cause whose members are tested at different times."""
    varies: bool = False
    """Whether its rates or its probability depend on the time."""
    self_healing: bool = False
    """Whether it can come back up without repair, as a submodel can."""
    share: Quantity | None = None
    """The factor on Q(t) of a common-cause event that splits its members' probability."""
    common: bool = False
    """Whether it is a common-cause event that strikes several members."""
    group: Hashable = None
    """The common-cause group from which it comes."""
    impossible: bool = False
    """Whether its group's factors give it no share of the failures."""
    detected_law: Law | None = None
    """The law of which the detected mode takes its share, if the group has other factors for that mode."""
    mode: FailureMode | None = None
    """The failure mode that it stands for, once a coverage has been expanded."""
    instantly_renewed_rate: Quantity | None = None
    """The rate of detected failures that cause no down time, because they are renewed at once."""
    no_data: bool = False
    """Whether nothing says how it fails. Its rate is then a parameter with no value, so that it yields no number."""

    @property
    def repaired(self) -> bool:
        """Whether a crew works on it."""
        return bool(self.repair_rate) or self.repair_time is not None

    @property
    def tested(self) -> bool:
        """Whether its failures stay hidden until a periodic test."""
        return self.test_interval is not None

    @property
    def has_coverage(self) -> bool:
        """Whether it has yet to be split into failure modes."""
        return self.diagnostic_coverage is not None or self.test_coverage is not None

    @property
    def schedules(self) -> tuple[tuple[Quantity, Quantity], ...]:
        """The first test and the interval of each series of tests that finds its failure."""
        if (interval := self.test_interval) is None:
            return ()
        return (interval if self.first_test is None else self.first_test, interval), *self.other_tests

    @property
    def recovers(self) -> bool:
        """Whether it can be up after being down."""
        return self.repaired or self.self_healing or self.tested

    @property
    def fixed(self) -> bool:
        """Whether its state is settled at time 0."""
        return self.probability is not None and not self.varies

    @property
    def elementary(self) -> bool:
        """Whether it is a fixed probability or constant rates."""
        exponential = self.lifetime is None and self.repair_time is None
        return exponential and self.share is None and not (self.tested or self.varies)

    @property
    def has_limit(self) -> bool:
        """Whether it means something at late times, which a share of an unrepaired member's Q(t) does not."""
        return self.share in (None, 0, 1) or self.recovers

    @property
    def holds_common_cause(self) -> bool:
        """Whether its lifetime is a model with a common cause in it, on which dormancy and load have no effect."""
        if not isinstance(self.lifetime, Submodel):
            return False
        if isinstance(inner := self.lifetime.lowered, MarkovChain):
            return bool(inner.graph.get("common_causes"))
        return any(law.common or law.holds_common_cause for law in inner.laws())

    def without_repair(self) -> Law:
        """Return the law of the same component, neither repaired nor tested."""
        return dataclasses.replace(self, repair_rate=None, repair_time=None, test_interval=None)

    def without_instant_renewal(self) -> Law:
        """Return the law in which a detected failure that would be renewed at once lasts instead."""
        if self.instantly_renewed_rate is None:
            return self
        return dataclasses.replace(self, rate=self.instantly_renewed_rate, instantly_renewed_rate=None)

    def check_renewal(self) -> None:
        """Refuse a share of an ageing member's hazard if it is renewed: each share would keep an age of its own."""
        if isinstance(self.lifetime, ScaledHazard) and self.recovers and self.lifetime.share not in (0, 1):
            raise ConversionError(
                f"The members of common-cause group {self.group!r} age and are repaired or tested. Splitting their "
                "hazard would change how often each of them fails. Give them a constant rate, such as 1/MTTF, "
                "or model the common cause as an event of its own."
            )

    def check_limit(self) -> None:
        """Refuse to follow a share of Q(t) for all time: it tends to the share, although the members all fail."""
        if not self.has_limit:
            raise ConversionError(
                f"Common-cause group {self.group!r} splits its members' probability, as Open-PSA does. That holds "
                "only while the probability is small, so it gives no MTTF and no long-run value. Give a time, or "
                f"split the rate: tree.nodes[{self.group!r}]['split'] = 'rate'."
            )


def all_laws(lowered: System | MarkovChain) -> Iterator[Law]:
    """Yield the laws of a system, and of the submodels in it."""
    for law in () if isinstance(lowered, MarkovChain) else dict.fromkeys(lowered.laws()):
        yield law
        if isinstance(law.lifetime, Submodel):
            yield from all_laws(law.lifetime.lowered)


def has_detected_failures(lowered: System | MarkovChain) -> bool:
    """Whether a model has a detected failure mode at any depth. A generated chain lists its components."""
    if isinstance(lowered, MarkovChain):
        return any(map(_defines_detected_failures, (lowered.graph.get("components") or {}).values()))
    return any(
        law.mode is FailureMode.DETECTED
        or (isinstance(law.lifetime, Submodel) and has_detected_failures(law.lifetime.lowered))
        for law in set(lowered.laws())
    )


def _defines_detected_failures(attributes: Mapping[str, Any]) -> bool:
    if not isinstance(model := attributes.get("lifetime"), Model):
        return bool(attributes.get("diagnostic_coverage"))
    if isinstance(model, MarkovChain):
        return has_detected_failures(model)
    return any(map(_defines_detected_failures, model.nodes.values()))


class LawReader:
    """Makes one Law for each different definition. ``lower`` gives the System of a submodel."""

    def __init__(self, parameters: Parameters, lower: Callable[[Model, Parameters], System]) -> None:
        self.parameters, self.lower = parameters, lower
        self.known: dict[tuple[object, ...], Law] = {}

    def __call__(self, name: Hashable, attributes: Mapping[str, Any]) -> Law:
        key = tuple(map(attributes.get, LAW_KEYS))
        law = self.known.get(key)
        if law is None:
            fields = {field: value for field, value in zip(LAW_KEYS, key, strict=True) if value is not None}
            law = self.known[key] = Law(name, **self._completed(fields))
        return law

    def _completed(self, fields: dict[str, Any]) -> dict[str, Any]:
        if not has_data(fields):
            return fields | {"rate": name_text("rate of a component with no data"), "no_data": True}
        if isinstance(model := fields.get("lifetime"), Model):
            fields["lifetime"], fields["self_healing"] = self._submodel(model)
        for duration, rate in (("lifetime", "rate"), ("repair_time", "repair_rate")):
            if duration not in fields:
                continue
            if (constant := _constant_rate(fields[duration])) is not None:
                del fields[duration]
                fields[rate] = constant
            elif is_distribution(fields[duration]):
                fields[duration] = Distribution(fields[duration])
        fields["latent"] = "test_interval" in fields
        if fields.get("repair_rate") == 0:
            # What a test finds is never repaired either.
            fields.pop("test_interval", None)
        for key in ("probability", "rate", "repair_rate"):
            if isinstance(fields.get(key), str) and self.parameters.varies(fields[key]):
                fields["varies"] = True
                # Nothing says that a probability given as a formula only rises.
                fields["self_healing"] = fields.get("self_healing") or key == "probability"
        return fields

    def _submodel(self, model: Model) -> tuple[Submodel, bool]:
        """Return a submodel, and whether it can recover."""
        if isinstance(model, MarkovChain):
            check_not_truncated(model)
            return Submodel(model, model), can_recover(model) or bool(model.graph.get("first_passage_only"))
        system = self.lower(model, self.parameters.inside(model.graph.get("parameters")))
        return Submodel(model, system), system.recovers()


def _constant_rate(duration: Any) -> Quantity | None:
    """Return the rate of a distribution that is exponential."""
    rate: Quantity | None = None
    if isinstance(duration, Erlang) and duration.phases == 1:
        rate = duration.rate
    elif isinstance(duration, Weibull) and duration.shape == 1:
        rate = f"1/{operand_text(duration.scale)}" if isinstance(duration.scale, str) else 1 / duration.scale
    elif is_distribution(duration) and family_name(duration) == "expon":
        arguments = distribution_arguments(duration)
        rate = 1 / float(arguments["scale"]) if arguments["loc"] == 0 else None
    return rate
