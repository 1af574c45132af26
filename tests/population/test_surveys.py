"""Survey files as they come: each fault is read rightly or doubted, and the advice settles it."""

import ast
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.files.tables import ReadingWarning
from tests.real_data import real_file

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")
BANDS = {"age_bands": {"child": 0, "adult": 18}}


@pytest.fixture
def read(tmp_path):
    def read(text, reader=hh.read_population, name="table.csv", **options):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return reader(tmp_path / name, **options)

    return read


def advice(read, text, **options):
    """Return each option that the message offers, whether it is a warning or an error."""
    with pytest.raises((ReadingWarning, hh.InputError)) as caught:
        read(text, **options)
    offered = re.findall(r"(\w+)=(\{.*?\}+|\[.*?\]|'\w+'|False)", str(caught.value))
    return [{name: ast.literal_eval(value)} for name, value in offered]


@pytest.mark.parametrize("code", ["X", "-9", "999", "-", "unknown", "n/a", "99.0", "0"])
def test_a_missing_code_is_not_a_school(read, code):
    text = "hhid,school / A,1 / A,2 / B,1" + f" / B,{code}" * 7
    drop, keep = advice(read, text)
    assert read(text, **drop).groups["school"].tolist() == [0, 1, 0] + [-1] * 7
    assert read(text, missing=code).groups["school"].max() == 1
    assert read(text, **keep).groups["school"].max() == 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hhid,age / A,34 / A,999 / B,5", BANDS),
        ("hhid,age / A,34 / A,99 / B,5", BANDS),
        ("hhid,age / A,34 / A,-9 / B,5", BANDS),
        ("hhid,type / A,adult / A,NA / B,child", {}),
        ("hhid,type / A,1 / A,9 / B,2", {}),
        ("hhid,sex / A,f / X,f / B,m", {}),
    ],
)
def test_a_person_with_a_missing_code_is_dropped_only_if_asked(read, text, options):
    options = options | advice(read, text, **options)[0]
    with pytest.raises(hh.InputError, match=r"line 3: a person has no .*drop_bad_rows"):
        read(text, **options)
    with pytest.warns(ReadingWarning, match=r"line 3.*left out"):
        assert read(text, **options, drop_bad_rows=True).sizes.tolist() == [1, 1]


def test_ordinary_values_raise_no_doubt():
    rng = np.random.default_rng(1)
    size = 5000
    table = {
        "hhid": np.sort(rng.integers(1500, size=size)),
        "age": rng.integers(104, size=size),
        "school": rng.integers(120, size=size),
        "class": rng.choice(list("UVWXYZ"), size),
        "sex": rng.choice(["f", "m"], size),
    }
    for order in "hhid", "sex", "school", "age":
        people = pd.DataFrame(table).sort_values([order, "hhid"])
        assert hh.read_population(people, **BANDS, missing=9999).people == size


def test_a_number_is_missing_among_households_only_if_their_column_is_named(read):
    text = "hhid,school / 9,9 / 9,1 / 8,1"
    population = read(text, missing=9)
    assert (population.people, population.groups["school"].tolist()) == (3, [-1, 0, 0])
    with pytest.raises(hh.InputError, match="a person has no household"):
        read(text, missing={"hhid": 9})
    with pytest.raises(hh.InputError, match="missing names 'shcool'"):
        read(text, missing={"shcool": 9})


def test_codes_name_types_and_missing_values_reach_attributes(read):
    text = "hhid,type,income / A,1,-9 / A,2.0,5"
    population = read(text, codes={"type": {1: "child", 2: "adult"}}, missing=-9)
    assert population.kinds == ("child", "adult")
    assert population.attributes["income"].isna().tolist() == [True, False]


def test_a_row_can_be_a_household(read):
    text = "hhid,household_size,region / A,3,n / B,4,s / C,1,n / D,4,s"
    population = read(text)
    assert population.sizes.tolist() == [3, 4, 1, 4]
    assert "".join(population.attributes["region"]) == "nnnssssnssss"
    assert read(text, size=False).people == 4
    assert read(text, hh.read_composition).mean_size == 3
    population = read("hhid,n_adults,n_children / A,2,1 / B,1,0")
    assert [population.kinds[k] for k in population.kind] == ["child", "adult", "adult", "adult"]
    with pytest.raises(hh.InputError, match="line 4: a total is not a household"):
        read("hhid,size / A,2 / B,1 / Total,3")


def test_one_respondent_a_household_could_be_either(read):
    text = "hhid,age,hhsize / A,30,3 / B,40,2"
    assert [read(text, **option).people for option in advice(read, text)] == [5, 2]


@pytest.mark.parametrize("cluster", ["cluster", "grappe"])
def test_household_numbers_that_start_again(read, cluster):
    text = f"{cluster},hh,age / 1,1,30 / 1,1,4 / 1,2,61 / 2,1,25 / 2,1,27 / 2,2,70"
    assert [read(text, **option).households for option in advice(read, text)] == [4, 2]
    text = f"{cluster},hh,member / 1,1,1 / 1,1,2 / 1,2,1 / 2,1,1 / 2,1,2 / 2,2,1"
    (option,) = advice(read, text, drop_bad_rows=True)
    assert read(text, **option).sizes.tolist() == [2, 1, 2, 1]


def test_a_dhs_roster_needs_no_option(read):
    assert read("hv001,hv002,hvidx / 1,1,1 / 1,1,2 / 2,1,1").sizes.tolist() == [2, 1]


def test_ids_that_start_again_are_paired_with_the_household(read):
    text = "hhid,id / A,1 / A,2 / B,1 / B,2"
    (option,) = advice(read, text)
    assert read(text, **option).people == 4


def test_ids_that_a_spreadsheet_has_touched(read, tmp_path):
    with pytest.raises(ReadingWarning, match="cut digits"):
        read("id,hhid / 1,2.01011E+11 / 2,2.01011E+11")
    assert read("id,hhid / 1,7 / 2,7.0 / 3,8").sizes.tolist() == [2, 1]
    (contacts := tmp_path / "c.csv").write_text("source,target\n1.0,2.0\n")
    assert read("id,hhid / 1,7 / 2,7", contacts=contacts).networks["network"].edges == 1
    with pytest.raises(hh.InputError, match=r"nobody has the id '1.0'"):
        read("id,hhid / 01,7 / 2,7", contacts=contacts)
    text = "hhid,class / A,3a / B,3A / B,3a"
    assert [read(text, **option).groups["class"].max() for option in advice(read, text)] == [0, 1]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0 0 0 / 0.3 0.05 0.05 / 0.3 0.1 0.2", {}),
        ("0,.3,.3 / 0,.05,.1 / 0,.05,.2", {}),
        ("adults\\children,0,1,2 / 1,30,5,5 / 2,30,10,20", {}),
        ("children,1,2,Total / 0,30,30,60 / 1,5,10,15 / 2,5,20,25 / Total,40,60,100", {}),
        (",0 children,1 child,2+ children / 1 adult,6,1,1 / 2 adults,6,2,4", {"bins": {"2+": 2}}),
        (",0,1,2 / 1,30,5,5 / 2,30,10,20", {"matrix": ["adult", "child"]}),
    ],
)
def test_a_composition_as_a_matrix(read, text, options):
    found = read(text, hh.read_composition, **options)
    means = dict(zip(found.kinds, found.mean_counts, strict=True))
    assert means == pytest.approx({"adult": 1.6, "child": 0.65})
    assert "read as a matrix" in found.notes[-1]


def test_sizes_across_the_header_and_down_the_rows(read):
    text = "Country,1 member,2-3 members,6 or more members / Peru,20,50,30"
    with pytest.raises(hh.InputError, match=r"'2-3 members' is a range.*bins"):
        read(text, hh.read_composition)
    bins = {"2-3": {2: 0.5, 3: 0.5}, "6+": 7}
    assert read(text, hh.read_composition, bins=bins).mean_size == pytest.approx(3.55)
    assert "row numbers, 1 to 2" in read("E92 / 0.4 / 0.6", hh.read_composition).notes[0]
    with pytest.raises(ReadingWarning, match="row numbers"):
        read("composition_dist / 0.4 / 0.6", hh.read_composition)
    assert hh.read_composition(pd.DataFrame({"size": [1, 2], "share": [0.5, 0.5]})).mean_size == 1.5


@pytest.mark.parametrize(
    "extra",
    [
        'comment "2010–2012, Zoë"',
        r'comment "the \"big\" survey"',
        "edge [ source 1 target 0 ]",
        "# a note [\n scale 1e-5",
        'comment "two\nlines # ]"',
        '_style [ _x 1 font-size 2 größe 1e5 viz.color "red" 2d -Inf ]',
        "kind plain_word mean NaN",
    ],
)
@pytest.mark.parametrize("label", ["", 'label "Ann"'])
def test_gml_as_people_write_it(read, extra, label):
    nodes = f"node [ id 0 {label} ] node [ id 1 {label} ]"
    text = f"graph [\n{extra}\n{nodes} edge [ source 0 target 1 ] ]"
    population = read(text, name="a.gml", household=False)
    assert (population.people, population.networks["network"].edges) == (2, 1)


def test_gml_keys_keep_their_names(read):
    text = """graph [
        node [ id 0 label _a _home 1 _pos "_x 1" ] node [ id 1 label Nan _home 1 _pos "2" ]
        edge [ source 0 target 1 _minutes 20 ] ]"""
    population = read(text, name="a.gml", household="_home", weight="_minutes")
    assert population.attributes[["id", "pos"]].to_numpy().tolist() == [
        ["_a", "_x 1"],
        ["Nan", "2"],
    ]
    assert list(population.networks["network"].to_networkx().edges(data="weight")) == [(0, 1, 20)]


def test_nodes_can_be_the_table_of_people():
    graph = nx.Graph([("a", "c")])
    graph.add_nodes_from([("a", {"household": 1, "age": 5}), ("b", {"household": 1, "age": 40})])
    graph.add_node("c", household=2, age=70)
    for population in hh.read_population(graph, **BANDS), hh.read_population(None, graph, **BANDS):
        assert population.attributes["id"].tolist() == ["a", "b", "c"]
        assert (population.sizes.tolist(), population.kind.tolist()) == ([2, 1], [0, 1, 1])
        assert list(population.networks["network"].to_networkx().edges) == [(0, 2)]


def test_clean_real_files_give_no_warning():
    assert hh.read_population(real_file("outbreaks/sashts_metadata.csv")).households == 88
    assert (
        hh.read_population(real_file("outbreaks/hagelloch_measles_1861.csv"), **BANDS).people == 188
    )
    assert hh.read_composition(real_file("households/england_hh_size_dist.csv")).notes
