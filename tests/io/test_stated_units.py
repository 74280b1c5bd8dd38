"""The record of the units that files state."""

import pytest

from ftgraph.io.stated_units import units_read

XML = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><basic-event name="a"/></define-gate>
<define-basic-event name="a"><exponential><parameter name="x"/><system-mission-time/></exponential>
</define-basic-event><define-parameter name="x" {}><float value="1e-3"/></define-parameter>
</define-fault-tree></opsa-mef>"""


@pytest.mark.parametrize(
    ("text", "suffix", "expected"),
    [
        (XML.format(""), ".xml", []),
        (XML.format('unit="hours-1"'), ".xml", ["hours-1"]),
        ("name,after,rate\na,,1", ".csv", []),
    ],
)
def test_the_units_of_a_file_are_recorded(read, text, suffix, expected):
    with units_read() as units:
        read(text, suffix)
    assert units == expected
