"""Labels and attributes. Those called ``ftgraph-...`` hold, as JSON, what Open-PSA has no exact place for."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ftgraph.errors import ModelError
from ftgraph.io.openpsa.document import Problem, check_leaf, escape, nest, unexpected
from ftgraph.io.openpsa.names import is_identifier
from ftgraph.models.gates import GATE_KEYWORDS
from ftgraph.models.keywords import LAW_KEYS

ANNOTATION_TAGS = ("label", "attributes")
_PREFIX = "ftgraph-"
_PLACED = frozenset(
    [
        *LAW_KEYS,
        *GATE_KEYWORDS,
        *ANNOTATION_TAGS,
        "gate",
        "house",
        "top",
        "serial",
        "name",
        "parameters",
        "mission_time",
    ]
) - {"dormancy"}
"""The node and graph attributes that the file holds in its own way. The rest go into ``ftgraph-others``."""
_NOT_XML = "[\0-\x1f\ud800-\udfff\ufffe\uffff]"


class Annotations(NamedTuple):
    """What an element holds: node attributes, ftgraph's own attributes, and its other children."""

    described: dict[str, Any]
    exact: dict[str, Any]
    content: list[Element]


def read_annotations(element: Element) -> Annotations:
    """Split the children of a definition or a container."""
    annotated = Annotations({}, {}, [child for child in element if child.tag not in ANNOTATION_TAGS])
    if len(annotated.content) == len(element):
        return annotated
    for label in element.findall("label"):
        check_leaf(label)
        if text := _tidy(label.text or ""):
            annotated.described["label"] = text
    for attribute in (child for group in element.findall("attributes") for child in group):
        if attribute.tag != "attribute":
            raise unexpected(attribute, "in <attributes>", ["attribute"])
        check_leaf(attribute, ["name"], ["value", "type"])
        name, value = attribute.attrib["name"], attribute.get("value", "").strip()
        if name.startswith(_PREFIX):
            annotated.exact[name.removeprefix(_PREFIX)] = _exact_value(attribute, value)
        else:
            annotated.described.setdefault("attributes", {})[name] = value
    annotated.described.update(restored(annotated.exact))
    return annotated


def plain_label(element: Element) -> dict[str, Any] | None:
    """Return the node attributes that a valid <label> gives, or None for any other element."""
    if element.tag != "label" or len(element) or element.keys():
        return None
    return {"label": text} if (text := _tidy(element.text or "")) else {}


def restored(exact: Mapping[str, Any], suffix: str = "") -> dict[str, Any]:
    """Return the node attributes among ftgraph's own. Those of a group's member end in its name."""
    return other_attributes(exact.get(f"others{suffix}", {})) | {
        key: exact[key + suffix] for key in ANNOTATION_TAGS if key + suffix in exact
    }


def other_attributes(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return the attributes that Open-PSA has no place for."""
    return {key: value for key, value in attributes.items() if key not in _PLACED and value is not None}


def _exact_value(attribute: Element, text: str) -> Any:
    from ftgraph.io.values import Decoder

    try:
        value = Decoder()(json.loads(text))
        kind = attribute.attrib["name"].split("-")[1]
        if kind == "others":
            value = dict(value)
        elif kind not in ANNOTATION_TAGS:
            hash(value)
    except (ValueError, TypeError, RecursionError):
        raise Problem(attribute, f"The attribute {attribute.get('name')} is damaged. Remove it.") from None
    return value


def write_annotations(described: Mapping[str, Any], exact: Mapping[str, Any], owner: str) -> list[str]:
    """Return the lines for the label and attributes of a node or a model."""
    from ftgraph.io.values import encode

    lines, exact = [], dict(exact)
    if (label := described.get("label")) is not None:
        text = _tidy(str(label))
        if text:
            lines.append(f"<label>{escape(text)}</label>")
        if not (text and isinstance(label, str) and text == label):
            exact["label"] = label
    own = described.get("attributes")
    pairs = {
        name: text
        for name, value in (own.items() if isinstance(own, Mapping) else ())
        if is_identifier(name) and not name.startswith(_PREFIX) and (text := _tidy(str(value)))
    }
    if own is not None and not (isinstance(own, Mapping) and own == pairs):
        exact["attributes"] = own
    if others := other_attributes(described):
        exact["others"] = others
    for key, value in exact.items():
        try:
            pairs[_PREFIX + key] = json.dumps(encode(value))
        except RecursionError:
            raise ModelError(f"{owner} has in its {key} a value that contains itself. Remove it.") from None
        except ModelError as error:
            raise ModelError(
                f"{owner} has in its {key} {error}, which a file cannot hold. Use text."
            ) from None
    listed = [f'<attribute name="{name}" value="{escape(value)}"/>' for name, value in pairs.items()]
    return lines + nest("attributes", listed) if listed else lines


def _tidy(text: str) -> str:
    return " ".join(re.sub(_NOT_XML, " ", text).split())
