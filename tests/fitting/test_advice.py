"""Line lists that mislead: each is warned of or refused, and following the advice mends it."""

import ast
import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.cli import main
from household_abm.files.tables import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")

LAW = "gamma(shape=6, mean=4)"
KEYWORDS = r"\w+=(?:\{[^{}]*(?:\{[^{}]*\})?\}|'[^']*'|\w+)"
OPTION = r"--[a-z-]+(?: (?:'[^']*'(?:\"'\"'[^']*')*|[^\s,;]*[=\d][^\s,;]*))?"


def study(homes=40, size=4, seed=1, escape=0.75, staggered=True):
    """Return households in which member 0 falls ill first, and each case may infect the others."""
    rng = np.random.default_rng(seed)
    lags = np.ceil(rng.gamma(6, 4 / 6, (homes, size, size)))
    lags[rng.random(lags.shape) < escape] = np.inf
    onset = np.tile(np.where(np.arange(size), np.inf, 0), (homes, 1))
    for _ in range(size):
        onset = np.minimum(onset, (onset[:, :, None] + lags).min(axis=1))
    onset += rng.integers(1, 200, (homes, 1)) * staggered
    return pd.DataFrame(
        {
            "household": np.arange(homes).repeat(size) + 101,
            "onset": np.where(np.isinf(onset), np.nan, onset).ravel(),
            "index": np.tile(np.arange(size) == 0, homes) * 1,
        }
    )


def begun(people):
    return people.groupby("household")["onset"].transform("min")


def outcomes(people):
    return people.assign(result=people["onset"].notna() * 1).drop(columns="onset")


def dates(days):
    return (pd.Timestamp("2021-03-01") + pd.to_timedelta(days, unit="D")).dt.strftime("%Y-%m-%d")


def onsets(data, **options):
    return hh.fit_onsets(data, **{"serial_interval": LAW} | options).rates["household"]


def windows(data, **options):
    return hh.fit_onsets(data, **options).rates["household"]


def sizes(data, **options):
    return hh.fit_final_sizes(data, **options).household_rate


def complaint(fit, data, **options):
    with pytest.raises((hh.InputError, ReadingWarning)) as caught:
        fit(data, **options)
    return str(caught.value)


def follow(fit, data, after="", **options):
    """Fit with the first keywords that the complaint advises after some words."""
    text = complaint(fit, data, **options)
    advice = re.search(rf"{after}.*?({KEYWORDS}(?:, {KEYWORDS})*)", text)
    assert advice, text
    for keyword in ast.parse(f"f({advice[1]})", mode="eval").body.keywords:
        value = ast.literal_eval(keyword.value)
        options[keyword.arg] = (
            options.get(keyword.arg, {}) | value if isinstance(value, dict) else value
        )
    return fit(data, **options)


PEOPLE = study()
WELL = PEOPLE["onset"].isna()
FOLLOWED = PEOPLE.assign(end=begun(PEOPLE) + 6)


@pytest.mark.parametrize(
    ("fit", "options"),
    [(windows, {}), (onsets, {}), (windows, {"columns": {"end": "end"}})],
)
def test_an_end_that_the_well_have_is_follow_up(fit, options):
    right = fit(FOLLOWED.rename(columns={"end": "follow_up"}))
    assert follow(fit, FOLLOWED, **options) == right
    if not options:
        with pytest.warns(ReadingWarning, match="taken as the end of follow-up"):
            assert fit(FOLLOWED) == right


def test_follow_up_that_is_named_as_the_end_beside_a_serial_interval():
    right = onsets(FOLLOWED, columns={"follow_up": "end"})
    assert follow(onsets, FOLLOWED, columns={"end": "end"}) == right


def test_a_missing_end_of_follow_up_is_the_households():
    right = onsets(FOLLOWED, columns={"follow_up": "end"})
    gaps = FOLLOWED.assign(end=FOLLOWED["end"].mask(WELL & (WELL.index % 8 == 1)))
    with pytest.warns(ReadingWarning, match="end of follow-up"):
        assert onsets(gaps) == right
    assert follow(onsets, gaps, columns={"follow_up": "end"}) == right


def test_a_household_with_no_end_of_follow_up():
    people = PEOPLE.assign(follow_up=begun(PEOPLE) + 60)
    gaps = people.assign(follow_up=people["follow_up"].mask(PEOPLE["household"] < 106))
    assert follow(onsets, gaps) == pytest.approx(onsets(people))


def test_an_end_of_being_infectious_stays_one():
    cases = PEOPLE.assign(end=PEOPLE["onset"] + 12)
    right = windows(cases)
    assert windows(cases.fillna({"end": 0})) == right
    mixed = cases.fillna({"end": begun(PEOPLE) + 60})
    assert follow(windows, mixed, "being infectious") == right
    assert onsets(cases.assign(end="recovered")) == onsets(PEOPLE)


def test_a_cases_end_that_stands_for_unknown():
    cases = PEOPLE.assign(end=(PEOPLE["onset"] + 12).mask(PEOPLE.index == 0, 999))
    assert follow(windows, cases) == windows(PEOPLE.assign(end=PEOPLE["onset"] + 12))


def test_follow_up_that_is_a_length():
    with pytest.raises(ReadingWarning, match="not as a length"):
        onsets(PEOPLE.assign(follow_up=28))


@pytest.mark.parametrize("staggered", [True, False])
@pytest.mark.parametrize("blanks", [False, True])
@pytest.mark.parametrize("code", [0, -1, 99, 999])
def test_a_number_that_stands_for_not_ill(code, blanks, staggered):
    people = study(staggered=staggered)
    people = people[~people["household"].isin(people["household"][people["onset"] == 99])]
    coded = people["onset"].isna() & ~(blanks & (people.index % 5 == 0))
    assert follow(onsets, people.assign(onset=people["onset"].mask(coded, code))) == onsets(people)


@pytest.mark.parametrize("code", ["1900-01-01", "1899-12-30", "1970-01-01", "9999-12-31"])
@pytest.mark.parametrize("limit", [None, 1])
def test_a_date_that_stands_for_not_ill(code, limit):
    coded = PEOPLE.assign(onset=dates(PEOPLE["onset"]).fillna(code, limit=limit))
    assert follow(onsets, coded) == pytest.approx(onsets(PEOPLE))


def test_a_stand_in_for_an_infection_without_an_onset():
    people = PEOPLE.assign(result=~WELL | (PEOPLE.index % 16 == 1))
    coded = people.assign(onset=people["onset"].mask(WELL & people["result"], 0))
    assert follow(onsets, coded) == onsets(people) == onsets(people.fillna(0), missing={"onset": 0})


def test_an_onset_that_many_share_can_be_vouched_for():
    people = study(staggered=False).assign(onset=lambda x: x["onset"].mask(x["onset"] > 0, 99))
    assert follow(onsets, people, "if not", serial_interval="gamma(shape=6, mean=99)") > 0


@pytest.mark.parametrize("more", [{}, {"result": 1}, {"result": 1, "household_size": 4}])
def test_a_list_of_only_the_ill(more):
    cases = PEOPLE[~WELL].assign(**more)
    for fit in onsets, sizes:
        assert "only the ill" in complaint(fit, cases)
    assert follow(onsets, cases) > 2 * onsets(PEOPLE)


def test_sizes_show_that_the_well_have_no_rows():
    some = PEOPLE[~WELL | (PEOPLE.index % 16 == 1)].assign(household_size=4)
    for fit, data in (onsets, some), (sizes, outcomes(some)):
        assert f"counts {len(PEOPLE) - len(some)} people" in complaint(fit, data)


def test_households_that_were_found_through_a_case():
    unmarked, right = PEOPLE.drop(columns="index"), sizes(outcomes(PEOPLE))
    assert follow(onsets, unmarked) == onsets(PEOPLE)
    assert follow(sizes, outcomes(unmarked)) == right
    homes = PEOPLE.groupby("household")["onset"].agg(size="size", cases="count").reset_index()
    assert follow(sizes, homes) == right
    for fit, data in (onsets, unmarked), (sizes, homes):
        follow(fit, data, "chosen before")


@pytest.mark.parametrize(
    "members",
    [
        *([0, 1, 2, 3], [1, 2, 3, 4], [4, 3, 2, 1], [0, 1], [1, 2], [2, 1]),
        *(["proband", "spouse", "child", "child"], ["index", "mother", "other"]),
    ],
)
def test_members_numbers_or_roles_as_the_index_column(members):
    people = study(size=len(members), escape=0.75 if len(members) > 2 else 0.4)
    listed = people.drop(columns="index").assign(member=members * 40).sample(frac=1, random_state=1)
    options = {"columns": {"index": "member"}}
    assert follow(onsets, listed, **options) == pytest.approx(onsets(people))
    assert follow(sizes, outcomes(listed), **options) == pytest.approx(sizes(outcomes(people)))


def test_a_household_whose_cases_have_no_index_case():
    home = PEOPLE["household"] == PEOPLE["household"][~WELL & (PEOPLE["index"] == 0)].iloc[0]
    unmarked = PEOPLE.assign(index=PEOPLE["index"] * ~home)
    assert follow(onsets, unmarked) == pytest.approx(onsets(PEOPLE[~home]))


def test_codes_that_leave_member_1_an_index_case():
    listed = PEOPLE.drop(columns="index").assign(member=[0, 1, 2, 3] * 40)
    options = {"columns": {"index": "member"}, "codes": {"member": {"2": 0, "3": 0}}}
    assert follow(onsets, listed, **options) == onsets(PEOPLE)


def test_members_numbers_that_say_nothing_of_who_was_first():
    listed = PEOPLE.drop(columns="index").assign(member=(PEOPLE.index + PEOPLE["household"]) % 4)
    assert follow(onsets, listed, columns={"index": "member"}) == onsets(PEOPLE)


@pytest.mark.parametrize(
    ("yes", "no", "after", "options"),
    [
        (2, 1, "'2'.*means yes", {}),
        (1, 2, "if no", {}),
        ("P", "N", "means yes", {}),
        (1, "NA", "means no", {}),
        (1, 9, "means no", {"missing": 9}),
    ],
)
def test_codes_of_outcomes(yes, no, after, options):
    people = outcomes(PEOPLE)
    coded = people.assign(result=people["result"].map({1: yes, 0: no}))
    assert follow(sizes, coded, after, **options) == sizes(people)


@pytest.mark.parametrize(
    ("header", "extra", "options"),
    [
        (["size", "cases"], [1, 1], {"index_cases": 1}),
        (["size", "secondary_cases"], [1, 0], {"index_cases": 1}),
        (["contacts", "cases"], [0, 1], {"index_cases": 1}),
        (["contacts", "secondary_cases"], [0, 0], {}),
    ],
)
def test_counts_with_and_without_the_index_cases(header, extra, options):
    infected = PEOPLE.groupby("household")["onset"].count().to_numpy() - 1
    homes = pd.DataFrame(np.c_[0 * infected + 3, infected] + extra, columns=header)
    assert follow(sizes, homes, **options) == sizes(outcomes(PEOPLE))


def test_a_column_that_may_count_households():
    homes = pd.DataFrame({"susceptible": [1, 1], "infected": [0, 1], "number": [3, 1]})
    assert follow(sizes, homes, index_cases=1) == pytest.approx(np.log(4 / 3), rel=1e-4)
    assert follow(sizes, homes, "a row", index_cases=1) == pytest.approx(np.log(2), rel=1e-4)


RESTARTING = PEOPLE.assign(village=PEOPLE["household"] // 10, household=PEOPLE["household"] % 10)


def test_household_numbers_that_restart():
    assert follow(onsets, RESTARTING) == pytest.approx(onsets(PEOPLE))
    assert follow(sizes, outcomes(RESTARTING)) == sizes(outcomes(PEOPLE))


def test_a_missing_category():
    sex = pd.Series(["f", "m", None, "f", "m"] * 32)
    right = onsets(PEOPLE.assign(sex=sex.fillna("other")), susceptibility="sex")
    assert follow(onsets, PEOPLE.assign(sex=sex), susceptibility="sex") == pytest.approx(right)


@pytest.mark.parametrize("homes", [5, 30, 300])
@pytest.mark.parametrize("staggered", [True, False])
def test_clean_studies_bring_no_warning(homes, staggered):
    people = study(homes, staggered=staggered, escape=0.7)
    onsets(people)
    sizes(outcomes(people))
    if not staggered:
        onsets(people.drop(columns="index").sample(frac=1, random_state=1))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (PEOPLE.fillna(0), ""),
        (PEOPLE.assign(end=begun(PEOPLE) + 60), ""),
        (PEOPLE.drop(columns="index"), ""),
        (PEOPLE.assign(index=[0, 1, 2, 3] * 40), ""),
        (PEOPLE.assign(index=["the first", "wife's son", "other", "other"] * 40), ""),
        (RESTARTING, ""),
        (PEOPLE, "sizes, by mistake"),
        (PEOPLE.assign(onset=dates(PEOPLE["onset"]).fillna("1900-01-01")), ""),
        (outcomes(PEOPLE.drop(columns="index")), "sizes"),
        (outcomes(PEOPLE).replace({"result": {0: None}}), "sizes"),
        (PEOPLE.groupby("household")["onset"].agg(size="size", cases="count"), "sizes"),
    ],
)
def test_the_command_advises_options(data, words, tmp_path, capsys):
    data.to_csv(path := tmp_path / "a.csv", index=False)
    command = ["fit", str(path), "--json", *["--serial-interval", LAW] * (not words)]
    with warnings.catch_warnings(action="default"):
        main(command)
        said = capsys.readouterr().err
        advice = re.search(rf"{OPTION}(?:,? {OPTION})*", said)[0].replace(", --", " --")
        assert main(command + shlex.split(advice)) == 0
    out, err = capsys.readouterr()
    found = json.loads(out)
    if "rates" in found:
        rate, right = found["rates"]["household"], (windows if words else onsets)(PEOPLE)
    else:
        rate, right = found["household_rate"], sizes(outcomes(PEOPLE))
    assert (rate, err) == (pytest.approx(right, rel=1e-4), "")
