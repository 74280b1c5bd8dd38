"""One small system, laid out in many ways. The tables are model-written.

A valve is in series with two redundant pumps. The failure rates per hour are 1e-5 for
the valve, 2e-4 for pump A and 5e-4 for pump B, and the mission lasts 1000 hours.
"""

from math import exp

import openpyxl
from openpyxl.styles import Alignment, Font


def system(a, b, valve):
    """The probability that the system is down, from those of its components."""
    return 1 - (1 - valve) * (1 - a * b)


A, B, VALVE = (1 - exp(-rate * 1000) for rate in (2e-4, 5e-4, 1e-5))
RIGHT = system(A, B, VALVE)
FIXED = system(0.1, 0.2, 0.01)
REPAIRED = system(
    *(
        rate / (rate + 1 / mttr) * (1 - exp(-(rate + 1 / mttr) * 1000))
        for rate, mttr in ((2e-4, 48), (5e-4, 48), (1e-5, 24))
    )
)

TABLES = {}  # file name -> (function that writes the file, the right value)


def text(name, content, right=RIGHT, encoding="utf-8"):
    TABLES[name] = (lambda path: path.write_bytes(content.encode(encoding)), right)


def book(name, sheets, edit=None, right=RIGHT):
    def write(path):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(workbook.worksheets[0])
        workbook.save(path)

    TABLES[name] = (write, right)


text(
    "ids-and-descriptions.csv",
    """\
ID,Description,Type,Inputs,Failure rate (/hr),Source
G1,Loss of cooling,OR,"G2, E3",,
G2,Both pumps fail,AND,"E1, E2",,
E1,Pump A fails,Basic event,,2.00E-04,OREDA 2015
E2,Pump B fails,Basic event,,5.00E-04,OREDA 2015
E3,Valve closes,Basic event,,1.00E-05,Vendor
""",
)
text(
    "fit-in-header.csv",
    """\
Node,Gate,Children,λ [FIT]
Top,OR,Pumps;Valve,
Pumps,AND,PA;PB,
PA,,,200000
PB,,,500000
Valve,,,10000
""",
)
text(
    "multiple-in-header.csv",
    """\
Event,Logic,Inputs,Failure rate (x10^-6 per hour)
Top,OR,Pumps Valve,
Pumps,AND,PA PB,
PA,,,200
PB,,,500
Valve,,,10
""",
)
text(
    "mixed-unit-column.csv",
    """\
Name,Type,Parent,Rate,Units
Top,OR,,,
Pumps,AND,Top,,
PA,BE,Pumps,1.752,/yr
PB,BE,Pumps,500,FPMH
Valve,BE,Top,10000,FIT
""",
)
text(
    "unit-row.csv",
    """\
Name,Gate,Inputs,MTBF,MTTR
,,,[h],[days]
Top,OR,Pumps Valve,,
Pumps,AND,PA PB,,
PA,,,5000,2
PB,,,2000,2
Valve,,,100000,1
""",
    REPAIRED,
)
text(
    "title-block.csv",
    """\
Cooling water system FTA,,,
Rev C,Prepared by J. Smith,2024-03-01,
All failure rates are per million hours,,,
,,,
Name,Gate,Inputs,Failure rate
Top,OR,Pumps Valve,
Pumps,AND,PA PB,
PA,,,200
PB,,,500
Valve,,,10
""",
)
text(
    "footnote.csv",
    """\
Name,Gate,Inputs,Rate
Top,OR,Pumps Valve,
Pumps,AND,PA PB,
PA,,,1.752
PB,,,4.38
Valve,,,0.0876
,,,
Note: rates are failures per year,,,
""",
)
text(
    "german.csv",
    """\
Bezeichnung;Gatter;Eingänge;Ausfallrate [1/h];Bemerkung
Top;ODER;Pumpen, Ventil;;
Pumpen;UND;PA, PB;;
PA;;;0,0002;Hauptpumpe
PB;;;0,0005;Reserve
Ventil;;;0,00001;
""",
    encoding="cp1252",
)
text(
    "french-units.csv",
    """\
name;gate;inputs;rate;unité
Top;OR;Pompes Vanne;;
Pompes;AND;PA PB;;
PA;;;1,752;par an
PB;;;4,38;par an
Vanne;;;0,0876;par an
""",
)
text(
    "level-column.csv",
    """\
Level,Item,Gate,Lambda
0,Loss of cooling,OR,
1,Both pumps,AND,
2,Pump A,,2e-4
2,Pump B,,5e-4
1,Valve,,1e-5
""",
)
text(
    "numbered-outline.csv",
    """\
No.,Event,Gate,Probability
1,Loss of cooling,OR,
1.1,Both pumps,AND,
1.1.1,Pump A,,10%
1.1.2,Pump B,,20%
1.2,Valve,,1%
""",
    FIXED,
)
text(
    "staircase.csv",
    """\
Level 1,Level 2,Level 3,Gate,Rate (1/h)
Loss of cooling,,,OR,
,Both pumps,,AND,
,,Pump A,,0.0002
,,Pump B,,0.0005
,Valve,,,0.00001
""",
)
text(
    "input-columns.tsv",
    """\
Name\tType\tInput A\tInput B\tInput C\tMTTF (hours)
Top\tOR\tPumps\tValve\t-\t-
Pumps\tAND\tPump A\tPump B\t-\t-
Pump A\tBasic\t-\t-\t-\t5000
Pump B\tBasic\t-\t-\t-\t2000
Valve\tBasic\t-\t-\t-\t100000
""",
)
text(
    "row-for-each-input.csv",
    """\
Gate,Gate type,Input,Input failure rate
Top,OR,Pumps,
Top,OR,Valve,1e-5
Pumps,AND,PA,2e-4
Pumps,AND,PB,5e-4
""",
)
text(
    "stacked-tables.csv",
    """\
Gates,,
Name,Type,Inputs
Top,OR,Pumps Valve
Pumps,AND,PA PB
,,
Basic events,,
Name,Rate,Comment
PA,2e-4,duty
PB,5e-4,assist
Valve,1e-5,
""",
)
text(
    "links.csv",
    """\
Component,From node,To node,MTBF (h)
Pump A,1,2,5000
Pump B,1,2,2000
Valve,2,3,100000
""",
)
text(
    "blocks-with-total.csv",
    """\
Block,Next,Failure rate
Pump A,Valve,2e-4
Pump B,Valve,5e-4
Valve,,1e-5
TOTAL,,7.1e-4
""",
)
text(
    "parts-list.csv",
    """\
Item,Qty,Redundancy,Failure rate (FPMH)
Pump,2,1oo2,200
Valve,1,1oo1,10
""",
    system(A, A, VALVE),
)
text(
    "rate-matrix.csv",
    """\
From \\ To,Both,A only,B only,Failed
Both,-7.1e-4,5e-4,2e-4,1e-5
A only,0,-2.1e-4,0,2.1e-4
B only,0,0,-5.1e-4,5.1e-4
Failed,0,0,0,0
""",
)
text(
    "transitions-per-year.csv",
    """\
From state,To state,Transition rate (per year),Cause
Both,A only,4.38,B fails
Both,B only,1.752,A fails
Both,Failed,0.0876,valve
A only,Failed,1.8396,A or valve
B only,Failed,4.4676,B or valve
""",
)
text(
    "status-column.csv",
    """\
Name,Gate,Parent,Rate,Status
Top,OR,,,Active
Pumps,AND,Top,,Active
PA,,Pumps,2e-4,Active
PB,,Pumps,5e-4,Active
Valve,,Top,1e-5,Active
Strainer,,Top,3e-4,Deleted
""",
)
text(
    "two-sets-of-values.csv",
    """\
Name,Gate,Inputs,Rate,Updated 2024
Top,OR,Pumps Valve,,
Pumps,AND,PA PB,,
PA,,,3e-4,2e-4
PB,,,3e-4,5e-4
Valve,,,1e-5,1e-5
""",
)
text(
    "value-and-its-kind.csv",
    """\
Tag,Type,Inputs,Parameter,Value,Unit
Top,OR,Pumps Valve,,,
Pumps,AND,PA PB,,,
PA,Basic,,MTBF,5000,h
PB,Basic,,Failure rate,500,1e-6/h
Valve,Basic,,Failure rate,0.0876,1/a
""",
)
book("separate-sheets.xlsx", {
    "Cover": [["Cooling water study"], ["Issue", "B"], ["Author", "M. Rossi"]],
    "Logic": [["Gate", "Type", "Input 1", "Input 2"],
              ["Top", "OR", "Pumps", "Valve"], ["Pumps", "AND", "PA", "PB"]],
    "Failure data": [["Event", "Description", "Rate (per 10^6 h)"],
                     ["PA", "Pump A", 200], ["PB", "Pump B", 500], ["Valve", "Valve", 10]],
})  # fmt: skip

HEADER = ["Name", "Gate", "Inputs", "Rate"]
GATES = [["Top", "OR", "Pumps Valve"], ["Pumps", "AND", "PA PB"]]


def events(a=2e-4, b=5e-4, valve=1e-5):
    return [["PA", None, None, a], ["PB", None, None, b], ["Valve", None, None, valve]]


def style(ranges, **attributes):
    def edit(sheet):
        for row in sheet[ranges]:
            for cell in row:
                for name, value in attributes.items():
                    setattr(cell, name, value)

    return edit


def merge(*ranges):
    return lambda sheet: [sheet.merge_cells(cells) for cells in ranges]


def indent(*levels):
    def edit(sheet):
        for row, level in enumerate(levels, start=2):
            sheet.cell(row, 1).alignment = Alignment(indent=level)

    return edit


BY_PARENT = [["Name", "Gate", "Parent", "Rate"], ["Top", "OR"], ["Pumps", "AND", "Top"],
             ["PA", None, "Pumps", 2e-4], ["PB", None, "Pumps", 5e-4],
             ["Valve", None, "Top", 1e-5], ["Strainer", None, "Top", 3e-4]]  # fmt: skip

book(
    "number-format.xlsx",
    {"FTA": [HEADER, *GATES, *events(1.752, 4.38, 0.0876)]},
    style("D4:D6", number_format='0.000" /yr"'),
)
book(
    "indented.xlsx",
    {
        "Tree": [
            ["Event", "Gate", "Failure rate"],
            ["Loss of cooling", "OR"],
            ["Both pumps", "AND"],
            ["Pump A", None, 2e-4],
            ["Pump B", None, 5e-4],
            ["Valve", None, 1e-5],
        ]
    },
    indent(0, 1, 2, 2, 1),
)
book("merged-value.xlsx", {"FTA": [HEADER, *GATES, *events(2e-4, None)]}, merge("D4:D5"), system(A, A, VALVE))
book(
    "two-row-header.xlsx",
    {
        "FTA": [
            ["Name", "Logic", None, "Failure rate"],
            [None, "Gate", "Inputs", "FIT"],
            *GATES,
            *events(200000, 500000, 10000),
        ]
    },
    merge("A1:A2", "B1:C1"),
)
book("struck-row.xlsx", {"FTA": BY_PARENT}, style("A7:D7", font=Font(strike=True)))
book("hidden-row.xlsx", {"FTA": BY_PARENT}, lambda sheet: setattr(sheet.row_dimensions[7], "hidden", True))
