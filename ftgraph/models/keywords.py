"""The table of component keywords.

Validation, the builders and the file formats take the keywords from here. A new row is checked, and is stored in
JSON and in tables. Open-PSA and Galileo refuse it by name if it is part of the failure law, and otherwise keep it
among their extra attributes.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from ftgraph.models.expressions.parameters import (
    CAPACITY,
    DURATION,
    FINITE,
    NON_NEGATIVE,
    POSITIVE_DURATION,
    PROBABILITY,
    RATE,
    Range,
)
from ftgraph.models.units import Dimension as Dimension


class Keyword(NamedTuple):
    """One row of the table of keywords."""

    dimension: Dimension
    range: Range | None = None
    """The values that a numeric keyword may take."""
    law: bool = True
    """Whether it is part of the failure law, which says when the component is down."""
    defines: Literal["failure", "repair"] | None = None
    """Keywords that define the same thing are alternatives: a component has at most one of them."""
    restores: bool = False
    """Whether it brings a failed component back, which a fixed probability rules out."""
    requires: tuple[str, ...] = ()
    """The keywords without which it has no meaning."""
    mean: str | None = None
    """The keyword that gives the mean time in its place. A rate is the reciprocal of that mean."""


KEYWORDS = {
    "probability": Keyword(Dimension.PROBABILITY, PROBABILITY, defines="failure"),
    "rate": Keyword(Dimension.RATE, RATE, defines="failure", mean="mttf"),
    "lifetime": Keyword(Dimension.DISTRIBUTION, defines="failure", mean="mttf"),
    "repair_rate": Keyword(Dimension.RATE, RATE, defines="repair", restores=True, mean="mttr"),
    "repair_time": Keyword(Dimension.DISTRIBUTION, defines="repair", restores=True, mean="mttr"),
    "dormancy": Keyword(Dimension.FACTOR, NON_NEGATIVE),
    "test_interval": Keyword(Dimension.TIME, POSITIVE_DURATION, restores=True),
    "first_test": Keyword(Dimension.TIME, DURATION, requires=("test_interval",)),
    "diagnostic_coverage": Keyword(Dimension.PROBABILITY, PROBABILITY, requires=("rate",)),
    "test_coverage": Keyword(Dimension.PROBABILITY, PROBABILITY, requires=("rate", "test_interval")),
    "capacity": Keyword(Dimension.FACTOR, CAPACITY, law=False),
    "priority": Keyword(Dimension.NUMBER, FINITE, law=False),
    "undeveloped": Keyword(Dimension.FLAG, law=False),
    "label": Keyword(Dimension.TEXT, law=False),
}


def keywords_of(*dimensions: Dimension) -> tuple[str, ...]:
    """Return the keywords that have one of some dimensions."""
    return tuple(key for key, row in KEYWORDS.items() if row.dimension in dimensions)


LAW_KEYS = tuple(key for key, row in KEYWORDS.items() if row.law)
FAILURE_KEYS = tuple(key for key, row in KEYWORDS.items() if row.defines == "failure")
REPAIR_KEYS = tuple(key for key, row in KEYWORDS.items() if row.defines == "repair")
TEXT_KEYS = keywords_of(Dimension.TEXT)
VALUE_KEYS = tuple(key for key in KEYWORDS if key not in TEXT_KEYS)
"""The keywords whose values are checked, and on which two definitions of one component must agree."""
RANGES = {
    key: row.range for key, row in KEYWORDS.items() if row.range and row.dimension is not Dimension.NUMBER
}
"""The range of each keyword that takes a number or an expression."""
RATE_OF_MEAN = {
    row.mean: key for key, row in KEYWORDS.items() if row.mean and row.dimension is Dimension.RATE
}
"""The name of a mean time → the keyword that is its reciprocal."""
ALTERNATIVES = RATE_OF_MEAN | {"reliability": "probability"}
"""A keyword that builders and readers take → the keyword as which it is stored."""
ATTRIBUTES = (*KEYWORDS, "serial", "declared")
"""The node attributes of a component. ``serial`` numbers the components in the order of their definition, and
``declared`` tells a component that was added without data from a misspelt name."""


def unsupported_law_key(attributes: Mapping[str, object], supported: Collection[str]) -> str | None:
    """Return the first keyword of a component's failure law that is not among the ``supported``, if any."""
    for key in LAW_KEYS:
        if key in attributes and key not in supported and attributes[key] is not None:
            return key
    return None
