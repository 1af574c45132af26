import gzip
import io
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm import limits
from tests.real_data import real_file

PEOPLE = """id,hhid,age,class,name,income
007,h1,8,3a,Zoë,1.5
7,h2,40,,NA,2
NA,h1,35.5,,"Ng, Al",
x,h2,9,3a,@work,0.25
"""
CONTACTS = "time,source,target,minutes\n1,007,x,2.5\n2,x,007,1\n2,7,NA,4\n"
OPTIONS = {"age_bands": {"child": 0, "adult": 18}, "weight": "minutes"}
FORMAT_1 = Path(__file__).parent / "fixtures" / "population_format_1"


def contents(population):
    return (
        population.sizes.tolist(),
        [population.kinds[k] for k in population.kind],
        {name: numbers.tolist() for name, numbers in population.groups.items()},
        {n: list(g.to_networkx().edges(data="weight")) for n, g in population.networks.items()},
        population.attributes.fillna(-1).to_dict("list"),
    )


EXPECTED = (
    [2, 2],
    ["child", "adult", "adult", "child"],
    {"class": [0, -1, -1, 0]},
    {"network": [(0, 3, 3.5), (1, 2, 4)]},
    {
        "id": ["007", "NA", "7", "x"],
        "household_id": ["h1", "h1", "h2", "h2"],
        "age": [8, 35.5, 40, 9],
        "class": ["3a", "", "", "3a"],
        "name": ["Zoë", "Ng, Al", "NA", "@work"],
        "income": [1.5, -1, 2, 0.25],
    },
)


@pytest.fixture
def save(tmp_path):
    def save(name, text):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / name

    return save


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def semicolons(text):
    return frame(text).to_csv(sep=";", index=False).replace(".", ",")


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def workbook(text):
    frame(text).to_excel(file := io.BytesIO(), index=False, startrow=1)
    return file.getvalue()


SAVED_AS = {
    "plain": str,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "semicolons and decimal commas": semicolons,
    "declared delimiter": lambda text: "sep=;\n" + semicolons(text),
    "tabs": lambda text: frame(text).to_csv(sep="\t", index=False),
    "all quoted": lambda text: frame(text).to_csv(index=False, quoting=1),
    "index column": lambda text: frame(text).to_csv(),
    "loud header": header(lambda line: line.upper().replace(",", " , ")),
    "title and comments": lambda text: f"Household study,,,\n\n# made in 2020, by us\n{text}",
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": workbook,
    "parquet": lambda text: frame(text).to_parquet(),
}


@pytest.mark.parametrize("convert", SAVED_AS.values(), ids=SAVED_AS)
def test_files_as_people_save_them(save, convert):
    files = save("people", convert(PEOPLE)), save("contacts", convert(CONTACTS))
    assert contents(hh.read_population(*files, **OPTIONS)) == EXPECTED


@pytest.mark.parametrize("name", ["gzip", "xlsx", "parquet"])
def test_a_composition_comes_in_every_format(save, name):
    path = save("sizes", SAVED_AS[name]("size,share\n1,0.25\n3,0.75\n"))
    assert hh.read_composition(path).mean_size == 2.5


def test_dataframes_with_numbers_for_ids():
    assert contents(hh.read_population(frame(PEOPLE), frame(CONTACTS), **OPTIONS)) == EXPECTED
    people = pd.DataFrame({"id": [5.0, 6.0], "household": [1, 1]}).set_index("id")
    population = hh.read_population(people, pd.DataFrame([[5, 6]], columns=["x", "y"]))
    assert population.summary()["edges"] == {"household": 1, "network": 1}


@pytest.mark.parametrize("kind", ["graphml", "gml", "gexf"])
def test_graph_files(save, tmp_path, kind):
    graph = nx.Graph([("007", "x", {"minutes": 3.5}), ("7", "NA", {"minutes": 4.0})])
    getattr(nx, f"write_{kind}")(graph, path := tmp_path / f"graph.{kind}")
    assert contents(hh.read_population(save("people", PEOPLE), path, **OPTIONS)) == EXPECTED
    assert hh.LiuSIS(network=str(path), rng=1).population.households == 4


def test_keys_of_two_columns(save):
    people = save("people", "hh member\n1 12\n11 2\n1 2\n")
    population = hh.read_population(people, save("pairs", "h1 m1 h2 m2\n1 12 11 2\n"))
    assert population.attributes.id.tolist() == ["1/12", "1/2", "11/2"]
    assert contents(population)[3] == {"network": [(0, 2, None)]}


def test_a_population_writes_back(save, tmp_path):
    read = hh.read_population(save("people", PEOPLE), save("contacts", CONTACTS), **OPTIONS)
    read.write(tmp_path / "read")
    assert contents(hh.read_population(tmp_path / "read")) == EXPECTED
    assert contents(pickle.loads(pickle.dumps(read))) == EXPECTED
    assert "'@work" in (tmp_path / "read" / "people.csv").read_text(encoding="utf-8")
    with pytest.raises(hh.InputError, match="not empty"):
        read.write(tmp_path / "read")
    for links in "people", "households":
        model = hh.BallSIR(households=50, links=links, initial_infected=5, rng=1)
        model.population.write(tmp_path / f"on {links}")
        again = hh.BallSIR(
            population=tmp_path / f"on {links}", links=links, initial_infected=5, rng=1
        )
        assert again.run().equals(model.run())


def test_a_folder_of_format_1_opens():
    population = hh.read_population(FORMAT_1)
    assert population.kinds == ("child", "adult")
    assert contents(population) == (
        [2, 1, 2],
        ["adult", "child", "adult", "adult", "child"],
        {"class": [-1, 0, -1, -1, 0]},
        {"friends": [(0, 2, 2.5), (1, 4, 1)], "work": [(2, 3, None)]},
        {
            "id": ["007", "NA", "@work", "Ng, Zoë", "'t"],
            "age": [40, 8, 35, 61, 9],
            "income": [1.5, -1, -2, 0.25, 0],
        },
    )
    assert list(population.household_networks["street"].to_networkx().edges) == [(0, 1), (1, 2)]


@pytest.mark.parametrize(
    ("people", "contacts", "message"),
    [
        (PEOPLE + "7,h3\n", None, "people, line 6: the id '7' is on line 3 too"),
        (PEOPLE + "y,,3\nz\n", None, "people, lines 6, 7: a person has no household"),
        (PEOPLE + ",h1\n", None, "people, line 6: a person has no id"),
        (PEOPLE, CONTACTS + "\n3,x,07,1\n", "contacts, line 6: nobody has the id '07'"),
        (PEOPLE, CONTACTS + "3,x,,1\n", "contacts, line 5: an id is empty"),
    ],
)
def test_bad_rows_are_errors_unless_dropped_aloud(save, people, contacts, message):
    files = save("people", people), save("contacts", contacts or CONTACTS)
    with pytest.raises(hh.InputError, match=f"{message}.*drop_bad_rows"):
        hh.read_population(*files, **OPTIONS)
    with pytest.warns(UserWarning, match=f"{message}.*left out"):
        assert contents(hh.read_population(*files, **OPTIONS, drop_bad_rows=True)) == EXPECTED


@pytest.mark.parametrize(
    ("people", "contacts", "message"),
    [
        (PEOPLE, CONTACTS + "3,x,x,1\n", "contacts, line 5: a person is in contact with themself"),
        (PEOPLE + "#5,h1,3,,,\n", CONTACTS, "people, line 6: 1 lines that start with #"),
        (PEOPLE + "5,NA,3,,,\n", CONTACTS, "people, line 6: 'NA' is taken as the name"),
    ],
)
def test_doubtful_rows_are_warned_of(save, people, contacts, message):
    with pytest.warns(UserWarning, match=message):
        hh.read_population(save("people", people), save("contacts", contacts))


@pytest.mark.parametrize(
    ("people", "contacts", "options", "message"),
    [
        (PEOPLE, "1 7 7\n2 7 7\n", {}, "source=2 and target=3"),
        ("1,2\n3,4\n", None, {}, "name it with household.*by number"),
        ("id,hh,hhid\n1,2,3\n", None, {}, "'hh' and 'hhid' could each be"),
        (PEOPLE, None, {"household": "home"}, "household names 'home', but there are"),
        (PEOPLE + "y,h1,18-34\n", None, {"age_bands": {"a": 0}}, "line 6: age must be a number"),
        (PEOPLE, None, {"age_bands": {"adult": 18}}, "lines 2, 5: the age is below"),
        (PEOPLE + "y,h1,3,,Al,1,extra\n", None, {}, "line 6: 7 cells, but line 1 has 6"),
        (
            PEOPLE,
            CONTACTS + "3,x,7,-1\n",
            {"weight": "minutes"},
            "line 5: minutes must be a number, 0 or more",
        ),
        (None, CONTACTS, {}, "who lives with whom"),
        ("id,hh\n", None, {}, "no rows of data"),
        ("", None, {}, "no rows of data"),
        (b"PK\x03\x04broken", None, {}, "not a readable workbook"),
    ],
)
def test_clear_errors(save, people, contacts, options, message):
    files = (None if t is None else save(n, t) for n, t in (("p", people), ("c", contacts)))
    with pytest.raises(hh.InputError, match=message):
        hh.read_population(*files, **options)


@pytest.mark.parametrize("name", ["plain", "gzip", "xlsx", "parquet"])
def test_the_limit_holds_for_the_unpacked_size(save, name):
    path = save("people", SAVED_AS[name]("id,hh\n" + f"{'1' * 200},1\n" * 500))
    with limits.lowered(FILE_BYTES=50_000), pytest.raises(hh.LimitError, match="50,000 bytes"):
        hh.read_population(path)


@pytest.mark.filterwarnings("ignore:people already have state")
def test_models_take_files_and_agents_get_the_columns(save, tmp_path):
    people = save("people.csv", PEOPLE.replace("name", "state"))
    contacts = save("contacts.csv", CONTACTS)
    given = {"people": str(people), "contacts": [str(contacts)], **OPTIONS}
    for cls in hh.BallSIR, hh.MultitypeBallSIR, hh.GhoshalSIS:
        assert contents(cls(population=given, rng=1).population)[:4] == EXPECTED[:4]
    layers = [hh.GroupLayer(1, "class"), hh.NetworkLayer(1)]
    model = hh.HouseholdModel(given, hh.Disease.sir(1), layers, initial_infected=0, rng=1)
    first = next(iter(model.agents))
    assert (first.id, first.age, first.state_, first.state) == ("007", 8, "Zoë", "susceptible")
    assert [other.id for other in first.contacts("class")] == ["x"]
    joined = hh.BallSIR(population=people, degree="regular(3)", rng=1).population
    assert joined.summary()["edges"]["network"] == 6

    hh.Scenario.of(hh.BallSIR(population=given, rng=1)).write(tmp_path / "s.toml")
    assert str(tmp_path) not in (tmp_path / "s.toml").read_text(encoding="utf-8")
    assert contents(hh.read_scenario(tmp_path / "s.toml").build().population)[:4] == EXPECTED[:4]
    rows = hh.sweep(hh.BallSIR, {"population": given, "network_rate": [0, 1]}, 2, rng=1)
    assert rows.error.isna().tolist() == [True] * 4


def test_kilifi():
    name = "contacts/scc2034_kilifi_all_contacts_{}_households.csv"
    files = {where: real_file(name.format(where)) for where in ("within", "across")}
    population = hh.read_population(None, files)
    summary = population.summary()
    assert (summary["people"], summary["households"], population.sizes.max()) == (75, 5, 29)
    assert (summary["edges"]["within"], summary["edges"]["across"]) == (515, 61)
    assert hh.read_population(None, list(files.values())).summary()["edges"]["network"] == 576


def test_workplace():
    people, pairs = (
        real_file(f"contacts/workplace_InVS15_{n}") for n in ("metadata.txt", "tij.dat.gz")
    )
    options = {"id": 1, "household": False, "groups": {"department": 2}, "source": 2, "target": 3}
    population = hh.read_population(people, pairs, **options)
    network = population.networks["network"]
    assert (population.people, network.edges, np.count_nonzero(network.degrees)) == (232, 4274, 217)
    assert len(set(population.groups["department"])) == 12


def test_binned_sizes_need_their_option(save):
    path = save("sizes.csv", "size,percent\n1,20\n2-3,50\n6+,30\n")
    with pytest.raises(hh.InputError, match=r"line 3: '2-3' is a range.*option bins"):
        hh.read_composition(path)
    bins = {"2-3": {2: 0.6, 3: 0.4}, "6+": 7}
    composition = hh.read_composition(path, bins)
    assert composition.counts[:, 0].tolist() == [1, 2, 3, 7]
    assert composition.shares == pytest.approx([0.2, 0.3, 0.2, 0.3])
    model = hh.BallSIR(composition={"file": path, "bins": bins}, rng=1)
    assert set(model.population.sizes) == {1, 2, 3, 7}
