import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm import limits
from household_abm.files.reader import read_table
from tests.real_data import real_file

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")

ROSTER = pd.DataFrame(
    {"hhid": [201011000001.0, 201011000001.0, 201011000002.0], "age": [34, 5, 70]}
)
CSV = ROSTER.astype("int64").to_csv(index=False)


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def ods(rows):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<office:document-content xmlns:office="{space}:office:1.0" '
        f'xmlns:table="{space}:table:1.0">'
        f'<office:body><office:spreadsheet><table:table table:name="a">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{space}:manifest:1.0"/>',
            "content.xml": content,
        }
    )


def ods_row(cells, repeats=1):
    cell = '<table:table-cell office:value-type="string" office:string-value="{}"/>'
    inside = "".join(map(cell.format, cells))
    return f'<table:table-row table:number-rows-repeated="{repeats}">{inside}</table:table-row>'


def write(path, frame=ROSTER, **options):
    match path.suffix:
        case ".dta" | ".sav":
            library = pytest.importorskip("pyreadstat")
            getattr(library, f"write_{path.suffix[1:]}")(frame, path, **options)
        case ".rds":
            pytest.importorskip("rdata").write_rds(path, frame)
        case ".RData":
            pytest.importorskip("rdata").write_rda(path, {"roster": frame})
        case ".parquet":
            frame.to_parquet(path)
        case ".xlsx":
            frame.to_excel(path, index=False)
        case ".ods":
            path.write_bytes(ods("".join(ods_row(x.split(",")) for x in frame_text(frame))))
        case ".zip":
            text = "\n".join(frame_text(frame))
            path.write_bytes(zipped({"a/roster.csv": text, "__MACOSX/a/._roster.csv": "\0"}))
        case ".xz":
            path.write_bytes(lzma.compress("\n".join(frame_text(frame)).encode()))
    return path


def frame_text(frame):
    return frame.astype("int64").to_csv(index=False).splitlines()


FORMATS = [".dta", ".sav", ".rds", ".RData", ".parquet", ".xlsx", ".ods", ".zip", ".xz"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_gives_the_same_people(tmp_path, suffix):
    population = hh.read_population(write(tmp_path / f"roster{suffix}"))
    assert population.attributes.to_dict("list") == {
        "household_id": ["201011000001", "201011000001", "201011000002"],
        "age": [34, 5, 70],
    }


@pytest.mark.parametrize("suffix", FORMATS)
def test_limits_hold_and_damage_is_an_error(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}", pd.DataFrame({"hhid": np.ones(3000), "age": 1.0}))
    with limits.lowered(FILE_BYTES=8000), pytest.raises(hh.LimitError, match="8,000 bytes"):
        hh.read_population(path)
    path.write_bytes(path.read_bytes()[:90])
    with pytest.raises(hh.InputError, match=r"cannot read|not a readable|not text"):
        hh.read_population(path)


def test_a_few_bytes_cannot_ask_for_millions_of_cells(tmp_path):
    (path := tmp_path / "a.ods").write_bytes(ods(ods_row("1" * 90, repeats=10**6)))
    with pytest.raises(hh.LimitError):
        hh.read_composition(path)


@pytest.mark.parametrize("suffix", [".dta", ".sav"])
def test_value_labels_name_types_and_groups_but_leave_numbers(tmp_path, suffix):
    frame = pd.DataFrame({"hhid": [1, 1, 2, 2], "sex": [1, 2, 2, 1], "school": [1, 2, 9, 1]})
    labels = {
        "sex": {1: "Male", 2: "Female"},
        "school": {1: "St Mary", 2: "St Mary", 9: "Not applicable"},
        "age": {95: "95+", 98: "Don't know"},
    }
    path = write(
        tmp_path / f"a{suffix}", frame.assign(age=[4, 95, 98, 30]), variable_value_labels=labels
    )
    for missing in 9, "not applicable":
        population = hh.read_population(path, type="sex", missing={"school": missing})
        assert population.kinds == ("male", "female")
        assert population.groups["school"].tolist() == [0, 1, -1, 0]
        assert population.attributes["age"].fillna(-1).tolist() == [4, 95, -1, 30]
    with pytest.raises(hh.InputError, match="row 3: age must be a number, not \"Don't know"):
        hh.read_population(path, age_bands={"all": 0}, groups=False)


def test_a_missing_library_is_named_with_its_install_command(tmp_path, monkeypatch):
    ROSTER.to_stata(path := tmp_path / "a.dta", write_index=False)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(hh.InputError, match=r"Stata file needs pyreadstat.*pip install"):
        hh.read_population(path)


def test_sheets_are_chosen_by_name_or_number(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        pd.DataFrame({"variable": ["hhid"]}).to_excel(book, sheet_name="codebook", index=False)
        ROSTER.assign(id=range(3)).to_excel(book, sheet_name="Data", index=False)
        pd.DataFrame({"source": [0], "target": [2]}).to_excel(book, sheet_name="met", index=False)
    with pytest.raises(hh.InputError, match=r"'codebook', 'Data', 'met' all hold data.*sheet="):
        hh.read_population(path)
    assert [hh.read_population(path, sheet=sheet).people for sheet in ("data", 2)] == [3, 3]
    both = hh.read_population(path, path, sheet={"people": "Data", "contacts": "met"})
    assert both.networks["network"].edges == 1
    with pytest.raises(hh.InputError, match="do not include 'nope'"):
        hh.read_population(path, sheet="nope")
    (path := tmp_path / "a.zip").write_bytes(zipped({"README.txt": "Hello", "people.csv": CSV}))
    assert hh.read_population(path, sheet="people.csv").people == 3
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(CSV.encode()))
    with pytest.raises(hh.InputError, match="has no sheets"):
        hh.read_population(path, sheet=1)


@pytest.mark.parametrize("column", [2, 3])
def test_a_stray_cell_and_a_footnote_are_passed_over_and_named(tmp_path, column):
    rows = [["size", "households"], [1, 30], [2, 50, *[None] * (column - 2), "check"], [3, 20]]
    pd.DataFrame([*rows, [], ["Source: the census"]]).to_excel(
        path := tmp_path / "a.xlsx", index=False, header=False
    )
    found = hh.read_composition(path)
    assert found.mean_size == pytest.approx(1.9)
    assert f"cell {'CD'[column - 2]}3" in found.notes[0]
    assert "Source: the census" in found.notes[1]


def test_r_dates_are_dates():
    pytest.importorskip("rdata")
    table = read_table(real_file("outbreaks/influenza_england_1978_school.RData"), ())
    assert (len(table), table.rows[0].cells) == (14, ("1978-01-22", "3", "0"))
