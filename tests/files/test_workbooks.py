"""Merged cells, durations and formulas in workbooks."""

import datetime as dt
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import range_boundaries

import household_abm as hh
from household_abm import limits
from household_abm.files.reader import read_table
from household_abm.files.tables import ReadingWarning
from tests.files.test_formats import ods, ods_row, zipped
from tests.files.test_typed import read

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")


def xlsx(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merged_cells.add(cells)
    book.save(path)
    return path


def edited(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).replace(b" />", b"/>") for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    path.write_bytes(zipped({name: part.replace(old, new) for name, part in parts.items()}))
    return path


@pytest.fixture(params=["xlsx", "ods"])
def sheet(request, tmp_path):
    def write(text, merged):
        rows, path = [row.split(",") for row in text.split(" / ")], tmp_path / f"a.{request.param}"
        if request.param == "xlsx":
            return xlsx(path, [[cell or None for cell in row] for row in rows], merged.split())
        for left, top, right, bottom in map(range_boundaries, merged.split()):
            rows[top - 1][left - 1] += (
                f'" table:number-rows-spanned="{bottom - top + 1}'
                f'" table:number-columns-spanned="{right - left + 1}'
            )
        empty = ' office:value-type="string" office:string-value=""'
        path.write_bytes(ods("".join(map(ods_row, rows)).replace(empty, "")))
        return path

    return write


@pytest.mark.parametrize(
    ("text", "merged", "expected"),
    [
        ("hh,school / 1,N / 1, / 2, / 2,S / 3,", "B2:B4 B5:B6", "1,N / 1,N / 2,N / 2,S / 3,S"),
        ("hh,onset / 1,3 / , / 2, / ,", "A2:A3 A4:A5", "1,3 / 1, / 2, / 2,"),
        ("hh,school,work / 1,none, / 2,, / 3,N,", "B2:C3", "1,none,none / 2,none,none / 3,N,"),
        ("Survey, / , / hh,age / 1,30 / ,4", "A1:B2 A4:A5", "1,30 / 1,4"),
        ("hh,age / 1,30 / 2,4 / , / Source: a census,", "A5:B5", "1,30 / 2,4"),
        ("hh,age / 1,30 / 2,4,,see me / 3,5 / 4,6", "D3:D5", "1,30 / 2,4 / 3,5 / 4,6"),
        ("hh,,age / 1,,30 / 2,,4", "A1:B1 A2:B2 A3:B3", "1,,30 / 2,,4"),
        ("hh,age / , / 1,30 / , / 2,4 / ,", "A1:A2 B1:B2 A3:A4 B3:B4 A5:A6 B5:B6", "1,30 / 2,4"),
        ("hh,age / , / 1,30", "A1:A2", "1,30"),
    ],
)
def test_merged_cells_count_in_the_body_alone(sheet, text, merged, expected):
    path = sheet(text, merged)
    rows = read_table(path, {"hh"}).rows
    assert " / ".join(",".join(row.cells) for row in rows) == expected
    hh.read_population(path, missing={"hh": []}, groups=False)


def test_a_header_of_two_rows_is_one(sheet):
    path = sheet("hh,school,Person, / ,,age,sex / 1,N,30,f / ,N,4,m", "A1:A2 C1:D1 A3:A4")
    assert hh.read_population(path).attributes.to_dict("list") == {
        "household_id": ["1", "1"],
        "school": ["N", "N"],
        "age": [30, 4],
        "sex": ["f", "m"],
    }


def test_merged_cells_that_could_count_once_are_doubted(sheet):
    with pytest.warns(ReadingWarning, match="B3:B4 is counted in each"):
        hh.read_composition(sheet("size,households / 1,30 / 2,50 / 3,", "B3:B4"))
    with pytest.warns(ReadingWarning, match="whole rows are merged"):
        hh.read_population(sheet("hh,school / 1,N / , / 2,S / , / ,", "A2:A3 B2:B3 A4:A6 B4:B6"))


def test_a_merged_cell_is_within_the_limit(sheet):
    path = sheet("hh,age / 1,30", "A2:A1000000")
    with limits.lowered(FILE_BYTES=100_000), pytest.raises(hh.LimitError):
        hh.read_population(path)


def test_the_index_that_pandas_merges(tmp_path):
    people = pd.DataFrame({"hh": [1, 1, 2], "member": [1, 2, 1], "age": [30, 4, 70]})
    people.set_index(["hh", "member"]).to_excel(path := tmp_path / "a.xlsx")
    assert hh.read_population(path).sizes.tolist() == [2, 1]


def test_xls_has_merged_cells_and_durations_too():
    cells, notes = read(Path(__file__).parent / "fixtures" / "merged.xls")
    assert (cells["school"], cells["onset"]) == (["N", "N", "S"], ["1.5", "0.25", "40"])
    assert "C3, were read as days" in notes[0]
    assert "B3:B4 count in each row" in notes[1]


def test_durations_are_days(tmp_path):
    rows = [["x"], *([dt.timedelta(hours=hours)] for hours in (36, 6, 240))]
    cell = '<table:table-cell office:value-type="time" office:time-value="PT{:02}H00M00S"/>'
    body = "".join(f"<table:table-row>{cell.format(h)}</table:table-row>" for h in (36, 6, 240))
    (other := tmp_path / "a.ods").write_bytes(ods(ods_row("x") + body))
    for path in xlsx(tmp_path / "a.xlsx", rows), other:
        cells, notes = read(path)
        assert cells == {"x": ["1.5", "0.25", "10"]}
        assert "read as days" in notes[0]


@pytest.mark.parametrize(
    ("cell", "age"),
    [
        ('<c r="B3"><f>B2+4</f><v/></c>', None),
        ('<c r="B3" t="str"><f>B2+4</f></c>', None),
        ('<c r="B3"><f t="shared" si="0"/></c>', None),
        ('<c r="B3"><f>B2+4</f><v>0</v></c>', None),
        ('<c r="B3"><f>B2+4</f><v>7</v></c>', "7"),
        ('<c r="B3" t="str"><f>""</f><v></v></c>', ""),
    ],
)
def test_a_formula_without_a_saved_value_is_named(tmp_path, cell, age):
    path = xlsx(tmp_path / "a.xlsx", [["hh", "age"], [1, 3], [1, "=B2+4"]])
    edited(path, b'<c r="B3"><f>B2+4</f><v/></c>', cell.encode())
    if age is None:
        with pytest.warns(ReadingWarning, match="no value is saved for the formula in B3,"):
            hh.read_population(path)
    else:
        assert read(path) == ({"hh": ["1", "1"], "age": ["3", age]}, [])


def test_a_formula_can_come_to_zero(tmp_path):
    path = edited(xlsx(tmp_path / "a.xlsx", [["x"], [1], ["=A2-1"]]), b"<v/>", b"<v>0</v>")
    assert read(edited(path, b'fullCalcOnLoad="1"', b"")) == ({"x": ["1", "0"]}, [])


def test_a_formula_of_ods_without_a_saved_value_is_named(tmp_path):
    row = ods_row("1").replace("</", '<table:table-cell table:formula="of:=1+1"/></')
    (path := tmp_path / "a.ods").write_bytes(ods(ods_row(["hh", "age"]) + row))
    with pytest.warns(ReadingWarning, match="formula in B2,"):
        hh.read_population(path)
