import math
import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from household_abm.errors import InputError, LimitError
from household_abm.population.composition import parse_composition, read_composition
from tests.real_data import real_file

RECORDS = [
    {"Children": 0, "Adults": 1, "share": 0.2},
    {"Children": 2, "Adults": 0, "share": 0.5},
    {"Children": 1, "Adults": 2, "share": 0.3},
]


def read(tmp_path, text):
    path = tmp_path / "census (1).csv"
    path.write_text(text, encoding="utf-8")
    return parse_composition(str(path))


def assert_sizes(composition):
    assert composition.kinds == ("person",)
    assert composition.counts.tolist() == [[1], [2], [3]]
    assert composition.shares == pytest.approx([0.2, 0.5, 0.3])


def assert_types(composition):
    assert composition.kinds == ("child", "adult")
    assert composition.counts.tolist() == [[0, 1], [2, 0], [1, 2]]
    assert composition.mean_counts == pytest.approx([1.3, 0.8])
    assert composition.mean_size == pytest.approx(2.1)


@pytest.mark.parametrize(
    "value",
    [
        "shares(0.2, 0.5, 0.3)",
        "shares(0.5, 0.1, 0.25, 0.15, start=0)",
        [0.2, 0.5, 0.3, 0],
        np.array([0.2, 0.5, 0.3]) * 1.005,
        {"1": 0.2, 2: 0.5, 3.0: "0.3"},
        {"size": [1, 2, 3], "count": [2, 5, 3]},
        pd.Series([0.2, 0.5, 0.3], index=[1, 2, 3]),
        pd.DataFrame({"size": [1, 2, 3], "percent": [20, 50, 30]}).set_index("size"),
    ],
)
def test_forms_of_sizes(value):
    assert_sizes(parse_composition(value))


@pytest.mark.parametrize("value", [RECORDS, pd.DataFrame(RECORDS)])
def test_forms_of_types(value):
    composition = pickle.loads(pickle.dumps(parse_composition(value)))
    assert_types(composition)
    assert not composition.shares.flags.writeable
    assert parse_composition(composition) is composition


@pytest.mark.parametrize("value", [4, "4", 4.0, np.int64(4), "constant(4)"])
def test_one_size(value):
    assert parse_composition(value).counts.tolist() == [[4]]


@pytest.mark.parametrize(
    ("value", "mean"),
    [
        ("poisson(2)", 2 / (1 - math.exp(-2))),
        (stats.poisson(2), 2 / (1 - math.exp(-2))),
        ("geometric(mean=50)", 51),
        ("power_law(5)", special.zeta(4) / special.zeta(5)),
    ],
)
def test_zero_is_cut_off(value, mean):
    assert parse_composition(value).mean_size == pytest.approx(mean, rel=2e-9)


def test_households_are_drawn_independently_by_share():
    counts = [(2, 0, 0), (0, 0, 1), (0, 3, 0), (1, 1, 2)]
    shares = np.array([0.1, 0.2, 0.3, 0.4])
    table = pd.DataFrame(counts, columns=["a", "b", "c"]).assign(share=shares)
    start, kind = parse_composition(table).sample(8000, np.random.default_rng(1))
    assert (start.dtype, kind.dtype, start[0], start[-1]) == (np.int32, np.int8, 0, len(kind))
    members = [np.repeat([0, 1, 2], row).tolist() for row in counts]
    drawn = np.array([members.index(home.tolist()) for home in np.split(kind, start[1:-1])])
    pairs = np.bincount(4 * drawn[::2] + drawn[1::2], minlength=16)
    assert stats.chisquare(pairs, 4000 * np.outer(shares, shares).ravel()).pvalue > 1e-3


def test_too_many_people_are_refused_before_memory_is_spent():
    composition = parse_composition(4)
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="80,000,000 people"):
            composition.sample(20_000_000, np.random.default_rng(1))
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (0, "sizes start from 1"),
        (2.5, "whole number"),
        (True, "not True"),
        (10**9, "past the limit"),
        ("power_law(2.5)", "smaller maximum"),
        ("poison(3)", "did you mean 'poisson'"),
        ("absent.csv", "absent.csv: cannot read the file"),
        ([], "empty"),
        ([20, 50, 30], "sum to 100"),
        ([0.5, math.nan], "row 2"),
        ([True], "found 'True'"),
        ({0: 0.5, 1: 0.5}, "household of nobody"),
        ([{"child": 1, "adult": 2}], "no column holds shares"),
        ([*RECORDS, {"Adults": 3, "share": 0}], "row 4: column 'Children' needs a whole number"),
    ],
)
def test_bad_values_are_refused(value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_composition(value)


@pytest.mark.parametrize(
    "text",
    [
        " Household Size , PERCENT \n1,20\n2,50\n3,30",
        "size;share\n1;0,2\n2;0,5\n3;0,3",
        "size\tshare\n1\t20 %\n2\t50 %\n3\t30 %",
        "size  share\n 1  0.2\n 2  0.5\n 3  0.3",
        "sep=;\nsize;share\n1;0.2\n2;0.5\n3;0.3",
        'Persons in household,Number of households\n1 person,"2,000"\n2 people,"5,000"\n3,3000',
        "size,count,percent\n1,4,20\n2,10,50\n3,6,30",
        "Census, 2011\n\nsize,share,\n1,0.2,\n,,\n2,0.5,\n3,0.3,\n# end",
        ",size,share\n0,1,0.2\n1,2,0.5\n2,3,0.3",
        '"size" "share"\n"1" 1 0.2\n"2" 2 0.5\n"3" 3 0.3',
        "size;Anteil\n1;0,2\n2;0,5\n3;0,3",
        "1,20\n2,50\n3,30",
        "0.2\n0.5\n0.3",
        "Area E1\nE1\n0,2\n0,5\n0,3",
        ",E1\n0,0.2\n1,0.5\n2,0.3",
        "households\n2\n5\n3",
        "households\n\n2\n\n5\n\n3",
        "```csv\nsize,share\n1,0.2\n2,0.5\n3,0.3\n```",
        "size,share,Remarks\n1,0.2,checked\n2,0.5,\n3,0.3,see page 4",
        "E1,Notes\n0.2,checked\n0.5,\n0.3,",
    ],
)
def test_files_of_sizes(tmp_path, text):
    assert_sizes(read(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "CHILDREN,Number of adults,composition_dist\n0,1,.2\n2,0,.5\n1,2,.3",
        "count,child,adult,size\n2,0,1,1\n5,2,0,2\n3,1,2,3",
    ],
)
def test_files_of_types(tmp_path, text):
    assert_types(read(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size,share\n1,.5\n\n6+,.5", "line 4: '6+' is a range of sizes; say what it stands for"),
        ("size,share\n1-2,.5\n3,.5", "line 2: '1-2' is a range"),
        ("size,share\n1,.5\n6 or more,.5", "line 3: '6 or more' is a range"),
        ("size,share\nOne,.5\n2,.5", "line 2"),
        ("size,share\n1,.5\n2,.5\nTotal,1", "start the line with #"),
        ("size,percent\n1,20\n2,50", "sum to 70"),
        ("size,share\n1,.5\n1,.5", "line 3: the same household as line 2"),
        ("size;count\n1;1.000\n2;500", "line 2: '1.000' could be thousands"),
        ("size\tcount\n1\t1,000\n2\t500", "line 2: '1,000' could be thousands"),
        ("size,count,share\n1,1,.2\n2,1,.8", "different shares"),
        ("size,wave,share\n1,7,.2\n2,7,.8", "not the sum of 'wave'"),
        ("year,child,share\n2011,1,.2\n2011,2,.8", "('year') is not a type"),
        ("0,1,.5\n1,1,.5", "column 1 has no name"),
        ("3\n4\n2\n2", "sizes or shares"),
        ("0\n0.3\n0.7", "sizes or shares"),
        ("E1\n30,25\n69,75", "is not 1, 2, 3"),
        ("share\n.3\n.2\n\n.495", "line 5: the line above holds no number"),
        ("count\n\n5\n3", "line 3: the line above holds no number"),
        ("size,share\n1,.5%\n2,.5%", "sum to 1%; they must sum to 100%"),
        ("share\nNA\n.3\n.7", "line 2"),
        ("share\n#N/A\n.3\n.7", "line 2"),
    ],
)
def test_wrong_and_ambiguous_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "rows", "means"),
    [
        ("Malawi_household_sizes.csv", 9, {"person": 4.481}),
        ("england_hh_size_dist.csv", 8, {"person": 2.350}),
        ("england_wales_children_adults.csv", 27, {"child": 0.541, "adult": 1.780}),
    ],
)
def test_census_tables(name, rows, means):
    composition = read_composition(real_file(f"households/{name}"))
    assert len(composition.shares) == rows
    assert dict(zip(composition.kinds, composition.mean_counts.round(3), strict=True)) == means
