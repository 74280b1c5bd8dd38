"""Excel workbooks as people lay them out."""

import datetime
import re
import zipfile

import pytest
from clean_files import CLEAN, assert_right

import ftgraph as fg

ROWS = [
    ["name", "type", "inputs", "probability", "rate"],
    ["top", "or", "Kühler, b"],
    ["Kühler", "event", None, None, 1.5e-6],
    ["b", "event", None, 0.007],
]


@pytest.fixture
def book():
    workbook = pytest.importorskip("openpyxl").Workbook()
    for row in ROWS:
        workbook.active.append(row)
    return workbook


@pytest.fixture
def opened(book, tmp_path):
    def save_and_read(*changes, reader=fg.read):
        """Each change replaces bytes in the parts, for what openpyxl cannot write."""
        book.save(tmp_path / "draft.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as old,
            zipfile.ZipFile(tmp_path / "m.XLSX", "w") as new,
        ):
            for name in old.namelist():
                data = old.read(name)
                for before, after in changes:
                    data = re.sub(before, after, data)
                new.writestr(name, data)
        return reader(tmp_path / "m.XLSX")

    return save_and_read


def test_a_workbook_as_people_lay_it_out(book, opened):
    sheet = book.active
    sheet["A1"], sheet["E1"], sheet["B2"] = " Name ", "RATE", "Or "
    sheet["D4"].number_format, sheet["E3"].number_format = "0%", '[Red]0.00E+00" per hour"'
    sheet["F1"], sheet["F3"], sheet["F4"], sheet["H2"] = (
        "Checked",
        datetime.date(2024, 1, 5),
        "=1/0",
        "a remark",
    )
    sheet.insert_rows(3, 2)
    sheet.insert_rows(1, 3)
    sheet.insert_cols(1)
    sheet["B1"] = "Cooling of hall 2"
    sheet.merge_cells("B1:E2")
    book.create_sheet("Cover", 0)["A1"] = "Revision 3"
    book.copy_worksheet(sheet).sheet_state = "hidden"
    assert_right(opened())


def test_numbers_stored_as_text_and_text_in_several_fonts(book, opened):
    book.active["E3"], book.active["D4"] = "1,5E-06", "0,7%"
    assert_right(opened((b"<t>top</t>", b"<r><t>t</t></r><r><t>op</t></r><rPh><t>guide</t></rPh>")))


def test_a_formula_gives_its_stored_result(book, opened):
    book.active["E3"] = "=3/2000000"
    assert_right(opened((rb"</f><v ?/>|</f><v></v>", b"</f><v>1.5E-6</v>")))
    with pytest.raises(fg.FormatError, match=r"cell E3.*no stored result"):
        opened((rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>"))


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (datetime.date(2024, 5, 1), "a date"),
        (datetime.time(8), "a date"),
        (datetime.timedelta(hours=30), "a date"),
        ("=1/2000", "no stored result"),
        ("#REF!", "error #REF!"),
        (True, "not a number"),
        ("1.500", "ambiguous"),
    ],
)
def test_cells_that_hold_no_number(book, opened, value, words):
    book.active["E3"] = value
    with pytest.raises(fg.FormatError, match=rf"line 3: In cell E3 \(rate\): .*{words}"):
        opened()


def test_a_merged_cell_holds_for_each_of_its_rows(book, opened):
    book.active["F1"], book.active["F3"] = "dormancy", 0.5
    book.active.merge_cells("F3:F4")
    assert dict(opened().nodes(data="dormancy")) == {"top": None, "Kühler": 0.5, "b": 0.5}


def test_several_sheets(book, opened):
    data = book.create_sheet("Data")
    data.append(["name", "rate"])
    data.append(["b", 0.25])
    with pytest.warns(fg.FtgraphWarning, match="'Data' is not read"):
        assert_right(tree := opened())
    assert opened(reader=lambda path: fg.apply_data(tree, path)).nodes["b"]["rate"] == 0.25
    book.copy_worksheet(book.active).title = "Variant"
    with pytest.raises(fg.FormatError, match="'Sheet', 'Variant' each hold a table"):
        opened()


def test_files_under_the_wrong_suffix(read, book, tmp_path):
    with pytest.raises(fg.FormatError, match=r"name it \.tsv"):
        read(CLEAN, ".txt")
    with pytest.raises(fg.FormatError, match=r"name it \.csv"):
        read(CLEAN, ".xlsx")
    book.save(tmp_path / "m.csv")
    with pytest.raises(fg.FormatError, match=r"name it \.xlsx"):
        fg.read(tmp_path / "m.csv")
