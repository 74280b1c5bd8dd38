"""The numbers, truth values and units in XML attributes."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any
from xml.etree.ElementTree import Element

from ftgraph.errors import ModelError
from ftgraph.io import numerals
from ftgraph.io.openpsa.document import Problem, check_leaf, unexpected
from ftgraph.io.stated_units import note_unit
from ftgraph.models.units import parse_unit

TO_HOURS = {name: float(unit.size) for name in ("years", "years-1", "fit") if (unit := parse_unit(name))}
TIME_UNITS = ("hours", "hours-1", *TO_HOURS)
_UNITS = ("bool", "int", "float", "demands", *TIME_UNITS)


def unit_of(element: Element) -> str | None:
    """Return an element's unit, or raise a Problem if it is unknown."""
    unit = element.get("unit")
    if unit is not None and unit not in _UNITS:
        # The nearest spelling of "1/hours" or "days-1" would be a unit of another size.
        same = [name for name in TIME_UNITS if parse_unit(name) == parse_unit(unit)]
        hint = f" Did you mean {same[0]!r}?" if same else f" Choose from {', '.join(_UNITS)}."
        raise Problem(element, f"The unit {unit!r} is unknown.{hint}")
    if unit in TIME_UNITS:
        note_unit(unit)
    return unit


def truth(element: Element) -> bool:
    """Return the value of a <constant> or a <bool>."""
    check_leaf(element, ["value"])
    value = element.attrib["value"].strip().lower()
    if value not in ("true", "false", "1", "0"):
        raise Problem(element, f"<{element.tag}> has the value {value!r}. Write true or false.")
    return value in ("true", "1")


def house_state(element: Element, house: Hashable) -> bool:
    """Return the state that an element gives a house event."""
    if element.tag != "constant":
        raise unexpected(element, f"in house event {house!r}", ["constant"])
    return truth(element)


def number(element: Element, key: str, kind: Any, owner: Hashable) -> Any:
    """Return an XML attribute as an int or a float. A float may have a decimal comma or a percent sign."""
    text, what = element.attrib[key], f"The {key} of <{element.tag}> in {owner!r}"
    try:
        unusual = kind is float and ("," in text or "%" in text)
        value = numerals.number(text.strip(), ".") if unusual else kind(text.replace("_", "?"))
        if value is not None and math.isfinite(value):
            return value
    except ModelError as error:
        raise Problem(element, f"{what}: {error}") from None
    except (ValueError, OverflowError):
        pass
    wanted = "a whole number" if kind is int else "a finite number, like 0.001 or 1e-3"
    raise Problem(element, f"{what} is {text!r}. Write {wanted}.")
