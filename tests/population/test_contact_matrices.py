"""Contact matrices are read as published, and give the mixing that they describe."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.cli import main
from household_abm.files.tables import ReadingWarning
from tests.stats import assert_mean, assert_mean_is_not

KINDS = ["0-19", "20-64", "65+"]
PEOPLE = np.array([1000, 2400, 600])
CONTACTS = np.array([[6, 4.8, 0.3], [2, 5, 0.5], [0.5, 2, 1.5]])
BARE = "6,4.8,0.3\n2,5,0.5\n0.5,2,1.5\n"
LABELLED = ",0-19,20-64,65+\n0-19,6,4.8,0.3\n20-64,2,5,0.5\n65+,0.5,2,1.5\n"
PAIRS = "from,to,n\n" + "".join(
    f"{KINDS[i]},{KINDS[j]},{CONTACTS[i, j]}\n" for j in range(3) for i in range(3)
)
WITH_TOTALS = pd.DataFrame(CONTACTS, KINDS, KINDS).assign(Total=CONTACTS.sum(axis=1))
WITH_TOTALS.loc["Total"] = WITH_TOTALS.sum()


def model(layer, people=PEOPLE, kinds=KINDS, **keywords):
    kind = np.arange(len(people)).repeat(people)
    alone = hh.Population(np.arange(len(kind) + 1), kind, kinds)
    return hh.HouseholdModel(alone, hh.Disease.sir("constant(1)"), [layer], **{"rng": 1} | keywords)


def saved(folder, text):
    (path := folder / "matrix.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (BARE, None),
        (BARE.replace(",", " "), None),
        ("Contacts a day\n" + BARE.replace(",", ";").replace(".", ",") + "Source: a survey", None),
        ("V1,V2,V3\n" + BARE, None),
        ("0,1,2\n" + BARE, None),
        (pd.DataFrame(CONTACTS).to_csv(), None),
        ('"V1" "V2" "V3"\n"1" 6 4.8 0.3\n"2" 2 5 0.5\n"3" 0.5 2 1.5\n', None),
        (LABELLED, KINDS),
        ("age" + LABELLED, KINDS),
        (LABELLED[1:], KINDS),
        (LABELLED.partition("\n")[2], KINDS),
        ("0-19,20-64,65+\n" + BARE, KINDS),
        (LABELLED.replace(",0-19,20-64,65+", ",X0.19,X20.64,X65."), KINDS),
        (pd.DataFrame(CONTACTS, KINDS, KINDS)[KINDS[::-1]].to_csv(), KINDS),
        (pd.DataFrame(CONTACTS, None, KINDS).to_csv(), KINDS),
        (pd.DataFrame(CONTACTS, [0, 20, 65], [0, 20, 65]).to_csv(), ["0", "20", "65"]),
        (PAIRS, KINDS),
        (pd.read_csv(io.StringIO(PAIRS)).to_csv(), KINDS),
        (PAIRS.replace(",n\n", ",total\n"), KINDS),
        (LABELLED.replace(",", ",,"), KINDS),
        (LABELLED + "Total,8.5,11.8,2.3\n", KINDS),
        (WITH_TOTALS.to_csv(), KINDS),
        (WITH_TOTALS[:3].to_csv(), KINDS),
    ],
)
def test_layouts(tmp_path, text, labels):
    found = hh.read_contact_matrix(saved(tmp_path, text))
    assert np.array_equal(found, CONTACTS)
    assert list(found.index) == list(found.columns) == (labels or [0, 1, 2])


@pytest.mark.filterwarnings("error")
def test_a_point_among_large_counts_is_doubted(tmp_path):
    with pytest.warns(ReadingWarning, match=r"line 1: '1\.250' is read as a decimal"):
        hh.read_contact_matrix(saved(tmp_path, "1.250;480\n200;5.000\n"))
    for text in "1.250;4\n2;25.000\n", "1.250;48\n0.5;5\n", "1250;480\n200;5000\n":
        hh.read_contact_matrix(saved(tmp_path, text))


def test_the_reader_says_which_way_round_it_read(tmp_path):
    path = saved(tmp_path, LABELLED)
    assert "each row was read" in hh.read_contact_matrix(path).attrs["notes"][0]
    turned = hh.read_contact_matrix(path, transpose=True, labels=["a", "b", "c"])
    assert "each column was read" in turned.attrs["notes"][0]
    assert turned.loc["a", "b"] == CONTACTS[1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        (BARE + "1,2,3\n", "4 rows and 3 columns"),
        ("1,2\n3,4\n5,6\n", "3 rows and 2 columns"),
        ("1,2,3\n4,5,6\n", "2 rows and 3 columns"),
        (BARE.replace("4.8", "NA"), "line 1: cell 2 .* 'NA'"),
        (BARE.replace(",5,", ",-5,"), "line 2: cell 2 .* '-5'"),
        (BARE.replace(",0.3", ""), "line 1: cell 3 .* empty"),
        (BARE[1:], "line 1: cell 1 .* empty"),
        (",2,3\n4,5,6\n7,8,9\n", "line 1: cell 1 .* empty"),
        (LABELLED.replace("\n65+", "\nold"), "rows are labelled"),
        (PAIRS.replace("65+,65+", "65+,old"), "line 10: 'old' is in only one"),
        (PAIRS.replace(",1.5", ","), "line 10: cell 3 .* empty"),
        (PAIRS + "65+,65+,1\n", "comes twice"),
        (PAIRS.replace("65+,65+,1.5\n", ""), "has no row"),
    ],
)
def test_faulty_files(tmp_path, text, message):
    with pytest.raises(hh.InputError, match=message):
        hh.read_contact_matrix(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("contacts", "message"),
    [
        (3, "must be a matrix"),
        ([[1, 2], [3, 4]], "3 types"),
        (CONTACTS[:2], "must be square"),
        (-CONTACTS, r"contacts\[0\]\[0\] must be a finite number, 0 or more"),
        (CONTACTS * np.nan, "not nan"),
        (pd.DataFrame(CONTACTS, list("abc"), list("abc")), "unknown type 'a'"),
        ({"file": "matrix.csv", "transposed": True}, "did you mean 'transpose'"),
    ],
)
def test_faulty_matrices(contacts, message):
    with pytest.raises(hh.InputError, match=message):
        model(hh.CommunityLayer(1, contacts=contacts))


def test_every_form_gives_the_same_run(tmp_path):
    frame = pd.DataFrame(CONTACTS, KINDS, KINDS).iloc[[2, 0, 1], [1, 2, 0]]
    path = saved(tmp_path, frame.T.to_csv())
    forms = CONTACTS, frame, frame.to_dict("index"), {"file": path, "transpose": True}
    models = [model(hh.CommunityLayer(0.2, contacts=one), initial_infected=5) for one in forms]
    models.append(pickle.loads(pickle.dumps(models[0])))
    for one in models:
        one.run(until=2)
        assert one.transmissions.equals(models[0].transmissions)


def test_a_scenario_finds_its_matrix_and_a_sweep_changes_its_rate(tmp_path):
    saved(tmp_path, "child,adult\n4,2\n2,3\n")
    (path := tmp_path / "town.toml").write_text(
        "format = 1\ninitial_infected = 10\n"
        "population = {households = 50, composition = [{child = 1, adult = 1, share = 1}]}\n"
        'disease = {type = "sir", infectious_period = 1}\n'
        'layers = [{type = "community", rate = 0.5, contacts = "matrix.csv"}]\n'
    )
    runs = hh.sweep(hh.read_scenario(path), {"layers.community.rate": [0, 5]}, 1, rng=1, workers=1)
    assert list(runs["cumulative_infections"]) == [10, 100]


def test_pairs_meet_at_the_rate_that_keeps_each_persons_contacts():
    with pytest.warns(UserWarning, match=r"\['65\+'\] are not made"):
        one = model(hh.CommunityLayer(0.5, contacts=[[6, 4, 1], [2, 5, 1], [1, 1, 1]]), [2, 4, 0])
    for rate in 0.5, 0, 0.25:
        one.rates["community"] = rate
        assert one.fork().rates["community"] == rate
        by_pair = one._gateway.rates(0)[:2] / 5
        assert by_pair == pytest.approx(rate * np.array([[6 / 1, 4 / 4, 0], [2 / 2, 5 / 3, 0]]))


def test_final_sizes_solve_the_multitype_equation():
    def solved(hazards):
        share = np.ones(3)
        for _ in range(500):
            share = 1 - 0.99 * np.exp(-(PEOPLE * share) @ hazards / PEOPLE)
        return share

    shares = []
    for seed in range(30):
        one = model(hh.CommunityLayer(0.25, contacts=CONTACTS), initial_infected=0.01, rng=seed)
        one.run()
        shares.append(
            [(one.everyone.state[one.everyone.kind == k] != "susceptible") for k in KINDS]
        )
    right, turned = solved(0.25 * CONTACTS), solved(0.25 * CONTACTS.T)
    for kind, runs in enumerate(zip(*shares, strict=True)):
        assert_mean(np.mean(runs, axis=1), right[kind])
        assert_mean_is_not(np.mean(runs, axis=1), turned[kind])


def test_a_matrix_that_does_not_suit_the_population_warns():
    with pytest.warns(UserWarning, match="its transpose would fit"):
        model(hh.CommunityLayer(1, contacts=CONTACTS.T))
    with pytest.warns(UserWarning, match="far from reciprocal.*check the order"):
        model(hh.CommunityLayer(1, contacts=np.ones((3, 3))))


def test_a_contact_matrix_given_as_the_rate_warns_and_rates_of_pairs_do_not():
    people, kinds = np.array([10, 20, 40, 30]), list("abcd")
    by_pair = np.add.outer(np.arange(4), np.arange(4)) + 1.0
    with pytest.warns(UserWarning, match="contacts=matrix"):
        model(hh.CommunityLayer(by_pair * people), people, kinds)
    with warnings.catch_warnings(action="error"):
        model(hh.CommunityLayer(by_pair), people, kinds)
        model(hh.CommunityLayer(by_pair * [1, 1, 0.5, 0.5]), people, kinds)
        model(hh.CommunityLayer(by_pair * people, contacts=by_pair * people), people, kinds)


def test_inspect_shows_each_types_contacts(tmp_path, capsys):
    path = str(saved(tmp_path, LABELLED))
    assert main(["inspect", path, "--as", "matrix", "--set", "transpose=true"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "0-19 8.5 6" in shown
    assert "each column was read" in shown
