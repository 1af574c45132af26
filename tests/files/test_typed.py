"""A typed column means the same in every format: days, local times, and what is missing."""

import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import household_abm as hh
from household_abm.files.reader import read_table
from household_abm.files.tables import Caveat, ReadingWarning
from tests.files.test_formats import write

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")

R_FILE = Path(__file__).parent / "fixtures" / "typed.RData"
DATES, DAYS = ["2020-03-27", "2020-03-31", ""], ["1", "0.5", ""]
TIMES = pd.Series(pd.to_datetime(DATES))
LENGTHS = pd.Series(pd.to_timedelta([24, 12, None], unit="h"))
TOKYO = TIMES.dt.tz_localize("Asia/Tokyo")


def read(source, **options):
    table = read_table(source, (), **options)
    return {name: table.column(at).to_pylist() for at, name in enumerate(table.names)}, table.notes


def arrow(column):
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(column)))


@pytest.fixture(params=["frame", "parquet"])
def stored(request, tmp_path):
    return lambda frame: frame if request.param == "frame" else write(tmp_path / "a.parquet", frame)


@pytest.mark.parametrize(
    "dress", [pd.Series, arrow, lambda c: c.astype(object), lambda c: c.astype("category")]
)
@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (LENGTHS, DAYS),
        (-LENGTHS.astype("timedelta64[s]"), ["-1", "-0.5", ""]),
        (TIMES, DATES),
        (TIMES.dt.date, DATES),
        (TOKYO, DATES),
        (TIMES.dt.tz_localize("Europe/London"), DATES),
        (TOKYO.dt.tz_convert("-04:00"), ["2020-03-26T11:00:00", "2020-03-30T11:00:00", ""]),
        (TIMES.dt.to_period("D"), DATES),
        (TIMES.dt.to_period("h"), ["2020-03-27T00:00:00", "2020-03-31T00:00:00", ""]),
        (TIMES.dt.to_period("W-SAT"), ["2020-03-22/2020-03-28", "2020-03-29/2020-04-04", ""]),
        (TIMES.dt.to_period("M"), ["2020-03-01/2020-03-31"] * 2 + [""]),
        (pd.Series([2**53 + 1, 1, None], dtype="Int64"), ["9007199254740993", "1", ""]),
        (pd.Series([201011000001.0, 0.5, None]), ["201011000001", "0.5", ""]),
    ],
)
def test_a_column_keeps_its_meaning(stored, dress, column, expected):
    try:
        source = stored(pd.DataFrame({"n": [1, 2, 3], "x": dress(column)}))
    except pa.ArrowInvalid:
        pytest.skip("Parquet cannot hold such periods")
    if isinstance(source, Path) and column.dtype.kind in "mM":
        written, meant = (pa.array(x).to_pylist() for x in (dress(column), column))
        if written != meant:
            pytest.skip("this version of Arrow spoils such a column as it writes it")
    cells, notes = read(source)
    assert cells["x"] == expected
    assert ["durations in x were read as days" in n for n in notes] == [True] * (
        column.dtype.kind == "m"
    )


def test_each_object_keeps_its_own_zone_and_unit():
    zones = [dt.datetime(2020, 3, 27, tzinfo=ZoneInfo(z)) for z in ("Asia/Tokyo", "US/Pacific")]
    frame = pd.DataFrame(
        {
            "zones": zones,
            "dates": [dt.date(2020, 3, 27), dt.datetime(2020, 3, 27, 12)],
            "lengths": [dt.timedelta(hours=36), 2],
            "numpy": [np.timedelta64(2, "W"), "never"],
        },
        dtype=object,
    )
    assert list(read(frame)[0].values()) == [
        ["2020-03-27"] * 2,
        ["2020-03-27", "2020-03-27T12:00:00"],
        ["1.5", "2"],
        ["14", "never"],
    ]


@pytest.mark.parametrize(
    ("labels", "name", "expected"),
    [
        (pd.DatetimeIndex(TOKYO[:2]), "date", DATES[:2]),
        (pd.Index(TIMES[:2].dt.date), "date", DATES[:2]),
        (pd.PeriodIndex(DATES[:2], freq="D"), "date", DATES[:2]),
        (
            pd.PeriodIndex(DATES[:2], freq="W"),
            "date",
            ["2020-03-23/2020-03-29", "2020-03-30/2020-04-05"],
        ),
        (pd.TimedeltaIndex(LENGTHS[:2]), "time", DAYS[:2]),
    ],
)
def test_times_as_the_index_or_the_header(stored, labels, name, expected):
    frame = pd.DataFrame({"cases": [3, 4]}, labels)
    for source in stored(frame), frame["cases"]:
        assert list(read(source)[0].items()) == [(name, expected), ("cases", ["3", "4"])]
    assert list(read(stored(frame.assign(deaths=0)))[0]) == ["cases", "deaths", name]
    assert list(read(stored(frame.assign(day=[7, 8])))[0]) == ["cases", "day"]
    if labels.dtype != object:
        assert list(read(stored(frame.T))[0]) == expected


@pytest.mark.parametrize("ids", [range(1, 4), range(3), range(30, 0, -10), [5, 2, 9]])
def test_a_named_index_is_a_column(stored, ids):
    people = pd.DataFrame({"household": list("abc")}, pd.Index(ids, name="id"))
    contacts = pd.DataFrame({"source": [ids[0]], "target": [ids[2]]})
    for frame in people, people.assign(id=ids), people.set_index("household", append=True):
        population = hh.read_population(stored(frame), contacts)
        assert population.attributes["id"].tolist() == list(map(str, ids))
        assert list(population.networks["network"].to_networkx().edges) == [(0, 2)]
    assert list(read(stored(people.rename_axis(index=None)))[0]) == ["household"]


def test_an_index_that_no_longer_fits_the_rows_is_left_out(tmp_path):
    table = pa.table(pd.DataFrame({"household": [1, 1, 2]}, pd.RangeIndex(1, 4, name="id")))
    parquet.write_table(table.slice(1), path := tmp_path / "a.parquet")
    assert read(path)[0] == {"household": ["1", "2"]}


def test_two_columns_of_contacts_may_be_indexed_by_time(stored):
    contacts = pd.DataFrame({"who": [1, 2], "whom": [2, 3]}, pd.DatetimeIndex(DATES[:2]))
    assert hh.read_population(None, stored(contacts), household=False).people == 3


def test_the_index_labels_the_rows_of_a_matrix(stored):
    matrix = pd.DataFrame({"child": [2, 7], "adult": [6, 4]}, ["adult", "child"])
    assert hh.read_contact_matrix(stored(matrix)).loc["child"].to_dict() == {"child": 7, "adult": 4}


def test_onsets_as_durations_fit_as_days(stored):
    days = pd.DataFrame({"household": np.arange(24) // 3, "onset": [0, 3, None, 1, 5, 6] * 4})
    lengths = days.assign(onset=pd.to_timedelta(days["onset"], unit="D"))
    found, expected = (
        hh.fit_onsets(x, serial_interval="gamma(shape=6, mean=3.4)", index_cases=1).estimates
        for x in (stored(lengths), days)
    )
    pd.testing.assert_frame_equal(found, expected)


SPSS_DAY = 13_870_828_800  # 2 May 2022


@pytest.mark.parametrize(
    ("suffix", "form", "value", "expected"),
    [
        *(("dta", f, 22000, "2020-03-26") for f in ("%td", "%tdDD/NN/CCYY", "%dD_m_Y", "%-td")),
        ("dta", "%tcDDmonCCYY_HH:MM", 22000.5 * 864e5, "2020-03-26T12:00:00"),
        ("dta", "%tcHH:MM", 22000.5 * 864e5, "2020-03-26T12:00:00"),
        ("dta", "%tcHH:MM:SS", 1.5 * 864e5, "1.5"),
        ("dta", "%tw", 60 * 52 + 1, "2020-01-08/2020-01-14"),
        ("dta", "%tw", 60 * 52 + 51, "2020-12-23/2020-12-31"),
        ("dta", "%tm", 60 * 12 + 1, "2020-02-01/2020-02-29"),
        ("dta", "%tq", 60 * 4 + 1, "2020-04-01/2020-06-30"),
        ("dta", "%ty", 2020, "2020"),
        *(("sav", f, SPSS_DAY, "2022-05-02") for f in ("DATE11", "EDATE8", "DATETIME20", "MOYR8")),
        ("sav", "MOYR8", SPSS_DAY - 86400, "2022-05-01/2022-05-31"),
        ("sav", "WKYR10", SPSS_DAY - 2 * 86400, "2022-04-30/2022-05-06"),
        ("sav", "TIME8", 129_600, "1.5"),
        ("sav", "TIME8", 43_200, "12:00:00.000000"),
        ("sav", "DTIME11", 43_200, "0.5"),
    ],
)
def test_times_in_stata_and_spss(tmp_path, suffix, form, value, expected):
    frame = pd.DataFrame({"n": [1, 2], "x": [value, None], "empty": np.nan})
    path = write(tmp_path / f"a.{suffix}", frame, variable_format={"x": form, "empty": form})
    assert read(path)[0] == {"n": ["1", "2"], "x": [expected, ""], "empty": ["", ""]}


def test_what_spss_declares_missing_is_missing(tmp_path):
    frame = pd.DataFrame({"n": [1, 2, 3], "x": [1, 97, 7]})
    path = write(tmp_path / "a.sav", frame, missing_ranges={"x": [{"lo": 90, "hi": 99}, 7]})
    assert read(path)[0]["x"] == ["1", "", ""]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ("secs mins hours days hms duration period", DAYS),
        ("weeks", ["7", "-14", ""]),
        ("interval", ["1", "3", ""]),
        ("itime", ["0.5", "0.25", ""]),
        ("date named as_is idate london tokyo offset lt no_zone_utc", DATES),
        ("endless", ["2020-03-27", "", "9999-12-31"]),
        ("evening", ["2020-03-27T22:30:00", "2020-03-31T23:00:00", ""]),
        ("integer64", ["9007199254740993", "-1", ""]),
        ("na_values", ["North", "", ""]),
        ("na_range", ["34", "", ""]),
        ("na_text", ["n", "", ""]),
        ("unlabelled", ["1", "2", ""]),
        ("tagged", ["North", "2", ""]),
        ("add_na", ["b", "a", ""]),
        ("ordered", ["b", "", "a"]),
        ("scaled", ["-1", "0", "1"]),
    ],
)
def test_the_classes_of_r(tables, expected):
    pytest.importorskip("rdata")
    for table in tables.split():
        cells, notes = read(R_FILE, sheet=table)
        assert cells == {"n": ["1", "2", "3"], "x": expected}
        assert not any(isinstance(note, Caveat) for note in notes)


@pytest.mark.parametrize("table", ["no_zone", "empty_zone"])
def test_times_of_r_without_a_zone_are_doubted(table):
    pytest.importorskip("rdata")
    with pytest.warns(ReadingWarning, match="times in x have no time zone.*tzone"):
        hh.read_population(R_FILE, sheet=table, household="n")
