"""The options that a message offers, given back as they stand, lead to the right answer."""

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.files.tables import ReadingWarning
from household_abm.population.mixing import in_order, parse_contacts
from tests.advice import offered
from tests.files.test_formats import write as write_as
from tests.files.test_formats import zipped

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")
BANDS = {"age_bands": {"child": 0, "adult": 18}}


@pytest.fixture
def write(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def advice(read, *sources, **options):
    with pytest.raises((ReadingWarning, hh.InputError)) as caught:
        read(*sources, **options)
    return offered(str(caught.value))


def follow(read, *sources, **options):
    """Take the first option of each message, until there is no message."""
    for _ in range(5):
        try:
            return read(*sources, **options)
        except (ReadingWarning, hh.InputError) as message:
            options |= offered(str(message))[0]
    raise AssertionError(f"the advice goes round in a circle: {options}")


def survey(seed, levels):
    """Return a row for each household, whose numbers start again in some nested columns."""
    rng = np.random.default_rng(seed)
    homes = pd.MultiIndex.from_product([*[range(1, 4)] * len(levels), range(1, 6)])
    homes = homes.to_frame(index=False, name=[*levels, "hh_id"]).sample(frac=0.9, random_state=seed)
    more = {"n_people": rng.integers(1, 7, len(homes)), "rooms": rng.integers(1, 4, len(homes))}
    return homes.sort_index().assign(**more, income=rng.random(len(homes)))


@pytest.mark.parametrize(
    "levels", [["block_id"], ["cluster"], ["zone", "block"], ["region", "village"], ["ea", "lot"]]
)
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_household_numbers_that_start_again_beside_a_size(levels, shuffled, seed):
    homes = survey(seed, levels)
    people = homes.loc[homes.index.repeat(homes["n_people"])].assign(age=30)
    by_type = homes.assign(adults=1, children=homes["n_people"] - 1).drop(columns="n_people")
    for table, options in [
        (homes, {}),
        (homes, {"size": "n_people"}),
        (homes.rename(columns={"n_people": "size"}), {}),
        (homes.assign(age=50), {}),
        (by_type, {}),
        (by_type.assign(sex="f"), {}),
        (people, {}),
        (people.drop(columns="age"), {}),
    ]:
        table = table.sample(frac=1, random_state=seed) if shuffled else table
        population = follow(hh.read_population, table, **options)
        assert sorted(population.sizes) == sorted(homes["n_people"])
    assert hh.read_composition(homes).mean_size == pytest.approx(homes["n_people"].mean())


def test_a_sample_of_people_whose_household_numbers_start_again():
    homes = survey(1, ["block"])
    people = homes.loc[homes.index.repeat(homes["n_people"])].drop(columns="rooms")
    people = people.assign(age=30, line=people.groupby(level=0).cumcount())
    some = people.sample(frac=0.7, random_state=1)
    assert follow(hh.read_population, some).households == some.index.nunique()


def test_households_of_one_size_that_start_again(write):
    path = write("hh,lot,n_people / 1,1,4 / 2,1,4 / 1,2,4 / 2,2,4")
    assert follow(hh.read_population, path).sizes.tolist() == [4] * 4
    assert hh.read_population(path, **advice(hh.read_population, path)[1]).people == 4


@pytest.mark.parametrize("rows", ["1,3 / 2,4 / 1,1 / 2,2", "1,3 / 2,4 / 3,5 / 3,5 / 4,2"])
def test_sizes_that_no_column_explains_are_doubted(write, rows):
    with pytest.raises(ReadingWarning, match="do not agree with its n_people"):
        hh.read_population(write(f"hh,n_people / {rows}"))


def test_sizes_that_agree_raise_no_doubt():
    homes = survey(1, ["block"]).assign(hh_id=lambda table: range(len(table)))
    people = homes.loc[homes.index.repeat(homes["n_people"])].reset_index(drop=True)
    people["line"] = people.groupby("hh_id").cumcount()
    some = people.sample(frac=0.6, random_state=1).assign(age=30)
    heights = some.drop(columns="n_people").assign(size=np.arange(len(some)) + 100)
    heads = people.assign(n_people=people["n_people"].where(people["line"] == 0))
    for table in people, some, heights, heads:
        assert hh.read_population(table).people == len(table)


@pytest.mark.parametrize(
    ("text", "options", "sizes"),
    [
        ("hh,id / A,1 / A,2 / B,1 / C,3 / C,4", {}, [2, 1, 2]),
        ("hh,id / A,1 / A,2 / B,1 / B,2", {"drop_bad_rows": True}, [2, 2]),
        ("region,ea,hh,age / n,1,1,9 / n,1,1,40 / n,2,1,50 / s,3,1,60", {}, [2, 1, 1]),
        ("hh,size / A,2 / B,6+", {}, [2, 6]),
        ("hh,age / A,85+ / A,40", BANDS, [2]),
        ("hh,age / A,<1 / A,40", BANDS, [2]),
    ],
)
def test_nobody_is_lost_by_following_advice(write, text, options, sizes):
    assert follow(hh.read_population, write(text), **options).sizes.tolist() == sizes


def test_a_missing_code_is_offered_as_it_is_written(write):
    path = write("hh;age / A;-9,5 / A;40,5")
    with pytest.raises(ReadingWarning, match="line 2: a person has no age"):
        hh.read_population(
            path, **BANDS, **advice(hh.read_population, path, **BANDS)[0], drop_bad_rows=True
        )


def test_contacts_without_a_header(write):
    people, path = write("id,hh / 1,A / 2,A / 3,B", "people.csv"), write("3,1,2 / 1,2,3")
    options = advice(hh.read_population, people, path)
    timed = hh.read_population(people, path, **options[0], **options[1])
    weighted = hh.read_population(people, path, **options[2], **options[3], **options[4])
    assert list(timed.networks["network"].to_networkx().edges) == [(0, 1), (1, 2)]
    assert sorted(weighted.networks["network"].to_networkx().edges(data="weight")) == [
        (0, 1, 3),
        (0, 2, 2),
    ]


def test_weights_in_only_some_lists(write):
    lists = [write("source,target,weight / 1,2,5"), write("source,target / 2,3", "more.csv")]
    assert follow(hh.read_population, None, lists, household=False).networks["network"].edges == 2


@pytest.mark.parametrize("layer", ["network", "work"])
def test_the_sheet_of_each_table(tmp_path, layer):
    tables = {
        "people": {"id": [1, 2], "hh": [1, 1]},
        "contacts": {"source": [1], "target": [2]},
    }
    for name, table in tables.items():
        with pd.ExcelWriter(tmp_path / f"{name}.xlsx") as book:
            pd.DataFrame(table).to_excel(book, sheet_name=f"all {name}", index=False)
            pd.DataFrame({"note": ["x"]}).to_excel(book, sheet_name="about", index=False)
    people, contacts = (tmp_path / f"{name}.xlsx" for name in tables)
    assert follow(hh.read_population, people, {layer: contacts}).networks[layer].edges == 1
    (path := tmp_path / "a.zip").write_bytes(zipped({"a.xlsx": people.read_bytes(), "b.txt": "x"}))
    with pytest.raises(hh.InputError, match=r"a\.xlsx holds several tables; unpack it"):
        hh.read_population(path, **advice(hh.read_population, path)[0])


def test_a_network_that_needs_options_is_sent_to_the_reader_that_takes_them(write):
    path = write("x,y,z / 1,2,5 / 2,3,5")
    with pytest.raises(hh.InputError, match=r"read_population\(None, FILE, household=False"):
        hh.LiuSIS(network=path)
    read = hh.read_population(None, path, household=False, source="x", target="y")
    assert hh.LiuSIS(network=read.networks["network"]).population.households == 3


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("size,share / 1,0.5 / 2-4,0.3 / 5+,0.2", 2.4),
        ("size,count / 1 person,5 / 2 to 3,3 / more than 3,2", 2.05),
        ("adults,children,count / 1,0,5 / 3+,2 or more,5", 3),
        ("1,2,3 or more / 50,30,20", 1.7),
    ],
)
def test_the_example_of_bins_is_for_the_file(write, text, mean):
    assert follow(hh.read_composition, write(text)).mean_size == pytest.approx(mean)


def test_a_composition_as_a_matrix_either_way_round(write):
    path = write(",1,2 / 1,30,10 / 2,30,30")
    found = follow(hh.read_composition, path)
    turned = hh.read_composition(path, **offered(found.notes[-1])[0])
    for one, adults in (found, 1.6), (turned, 1.4):
        assert one.mean_counts[one.kinds.index("adult")] == pytest.approx(adults)


@pytest.mark.parametrize(
    ("labels", "kinds"),
    [
        ("Children,Adults", ["adult", "child"]),
        ("kid,adult", ["adult", "child"]),
        ("0-17,18+", ["18 and over", "0 to 17"]),
    ],
)
def test_labels_are_offered_in_the_order_of_the_file(write, labels, kinds):
    young, old = labels.split(",")
    path = write(f",{labels} / {young},7,4 / {old},2,6")
    matrix = follow(lambda **options: in_order(parse_contacts({"file": path, **options}), kinds))
    assert matrix.tolist() == [[6, 2], [4, 7]]


def test_labels_are_dropped_only_if_they_may_be_in_one_order(write):
    found = follow(hh.read_contact_matrix, write(",kid,adult / child,7,4 / adult,2,6"))
    assert found.to_numpy().tolist() == [[7, 4], [2, 6]]
    assert not advice(hh.read_contact_matrix, write(",adult,kid / child,4,7 / adult,6,2"))


def test_a_labelled_code_is_offered_by_its_label(tmp_path):
    frame = pd.DataFrame({"hh": [1, 1, 2, 2], "school": [1, 8, 8, 2]})
    labels = {"school": {1: "North", 2: "South", 8: "Don't know"}}
    path = write_as(tmp_path / "a.sav", frame, variable_value_labels=labels)
    assert follow(hh.read_population, path).groups["school"].tolist() == [0, -1, -1, 1]
