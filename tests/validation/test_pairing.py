"""Two runs on one seed differ only through what differs between their models."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats as laws

import household_abm as hh
from tests import stats

FAMILIES = [{"child": 2, "adult": 2, "share": 0.6}, {"child": 0, "adult": 1, "share": 0.4}]
SEIR = hh.Disease.seir("gamma(shape=3, mean=2)", "gamma(shape=4, mean=4)")


def layers(household=0.07, school=0.02, network=0.02, community=0.12):
    return [
        hh.HouseholdLayer(household),
        hh.GroupLayer(school, "school", size=20, among="child"),
        hh.NetworkLayer(network, network="poisson(4)"),
        hh.CommunityLayer(community),
    ]


def town(seed, **changes):
    given = {"population": hh.RandomHouseholds(300, FAMILIES), "disease": SEIR, "step_size": 50}
    return hh.HouseholdModel(
        **given | {"layers": layers(), "initial_infected": 8, "rng": seed} | changes
    )


def infected(model):
    model.run()
    return set(model.transmissions.target)


def isolation(detection, **more):
    return {"interventions": hh.CaseIsolation(5, detection, "gamma(shape=2, mean=1)", **more)}


def doses(coverage, strategy="random", **more):
    return {"vaccination": hh.Vaccination(strategy, coverage, 0.3, 0.6, **more)}


def rates(**given):
    return {"layers": layers(**given)}


class Complier(hh.Person):
    share = 0.5

    def on_infected(self, source, layer):
        if self.draw("complies") < self.share:
            self.isolate(100)


class Keener(Complier):
    share = 0.6


class Masked(hh.Person):
    chance = 0.9

    def transmission_chance(self, source, layer):
        return self.chance


class BetterMasked(Masked):
    chance = 0.8


STAGES = hh.Disease(
    ["susceptible", "early", "mild", "severe", "recovered"],
    [
        hh.Transition("early", {"mild": 0.6, "severe": 0.4}, laws.uniform(1, 2)),
        hh.Transition("mild", "recovered", "weibull(shape=2, mean=3)"),
        hh.Transition("severe", "recovered", "lognormal(mean=4, sd=2)"),
    ],
    infectivity={"early": 0.5, "mild": 1, "severe": 2},
    profile={"severe": {0: 0.2, 2: 1.5, 9: 0}},
)
SETTINGS = {
    "plain": {},
    "stages, SciPy and a profile": {"disease": STAGES},
    "people differ": {
        "susceptibility": "gamma(shape=0.5, mean=1.5)",
        "infectivity": "gamma(shape=1, mean=1)",
    },
}
LESS = {
    "household rate": ({}, rates(household=0.06)),
    "every rate": ({}, rates(household=0.069, school=0.019, network=0.019, community=0.11)),
    "a layer shut": ({}, rates(school=0)),
    "high rates": (rates(household=50), rates(household=40, community=0.1)),
    "one rate of several": ({}, rates(community=[[0.08, 0.12], [0.12, 0.12]])),
    "the highest rate of a matrix": (
        rates(household=[[0.3, 0.1], [0.1, 0.05]]),
        rates(household=[[0.15, 0.1], [0.07, 0.05]]),
    ),
    "some detection": ({}, isolation(0.2)),
    "more detection": (isolation(0.3), isolation(0.4)),
    "more adherence": (isolation(0.5, adherence=0.5), isolation(0.5, adherence=0.8)),
    "some doses": ({}, doses(0.1)),
    "more doses": (doses(0.1, efficacy=0.8), doses(0.15, efficacy=0.8)),
    "more efficacy": (doses(0.3, efficacy=0.5), doses(0.3, efficacy=0.7)),
    **{
        f"more doses by {name}": (doses(0.1, name), doses(0.15, name))
        for name in ("households", "equalizing", "acquaintance", "highest_degree")
    },
    "fewer first cases": ({}, {"initial_infected": 2}),
    "fewer households": tuple({"initial_infected": f"one_per_household({n})"} for n in (8, 2)),
    "fewer imports": tuple({"interventions": hh.ImportedCases(r, stop=20)} for r in (2, 1)),
    "a user's rule": ({"agent_class": Complier}, {"agent_class": Keener}),
    "a user's chance": ({"agent_class": Masked}, {"agent_class": BetterMasked}),
}


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("change", LESS)
def test_less_transmission_infects_nobody_new(change, setting):
    spared = 0
    for seed in range(6):
        more, less = (infected(town(seed, **SETTINGS[setting], **one)) for one in LESS[change])
        assert less <= more
        spared += len(more - less)
    assert spared


def test_on_another_seed_it_does():
    assert not infected(town(2, **rates(school=0))) <= infected(town(1))


def cases(model):
    """Return who infected whom, where, and when to within rounding."""
    model.run(until=200)
    return model.transmissions.round(9).to_csv()


def at(time, change):
    def changed(model):
        model.run(until=time)
        change(model)
        return model

    return changed


def undone_link(model):
    one, other = model.agents[0], model.agents[500]
    one.link(other)
    one.unlink(other)


def pause_and_resume(model):
    model.rates["school"], rate = 0, model.rates["school"]
    model.rates["school"] = rate


@pytest.mark.parametrize(
    "keywords",
    [
        {"layers": layers()[::-1]},
        {"layers": [hh.GroupLayer(0, "club", size=5), *layers()]},
        {"interventions": [hh.CaseIsolation(5, 0), hh.ImportedCases(0)]},
        {"vaccination": hh.Vaccination("random", 0.5, susceptibility=1)},
        rates(community=[[0.12, 0.12 + 1e-14], [0.12, 0.12]]),
    ],
    ids=["order of layers", "idle layer", "idle measures", "placebo", "channels by type"],
)
def test_what_makes_no_difference_changes_no_case(keywords):
    assert cases(town(1, **keywords)) == cases(town(1))


@pytest.mark.parametrize("change", [undone_link, pause_and_resume])
def test_a_change_that_is_undone_changes_no_case(change):
    assert cases(at(15, change)(town(1, step_size=5))) == cases(town(1))


def test_a_person_who_is_never_infected_changes_nobody_else():
    before = town(1)
    spared = min(set(range(1, 500)) - infected(before))
    immune, frail = town(1), town(1)
    immune.agents[spared - 1].state = "recovered"
    assert cases(immune) == cases(before)
    frail.agents[spared - 1].susceptibility = 50
    assert infected(frail) >= infected(before)


def test_skipping_the_immune_changes_no_case_even_when_their_immunity_is_ended():
    def revive(model):
        model.everyone.state[model.everyone.state == "recovered"] = "susceptible"

    given = {"step_size": 5, "initial_states": {"recovered": 0.3}, "initial_infected": 40}
    skipping, plain = town(1, **given), town(1, **given)
    plain._engine._stop_skipping_immune()
    skipping.run(until=10)
    assert skipping._engine.memory.clocks["skipped"].sum() > 20
    assert cases(at(10, revive)(skipping)) == cases(at(10, revive)(plain))


def test_a_newcomer_changes_few_cases():
    def add(model):
        model.add_person(kind="adult")

    apart = [len(infected(town(s)) ^ infected(at(0, add)(town(s)))) for s in range(20)]
    chance = [len(infected(town(s)) ^ infected(town(s).fork(1))) for s in range(20)]
    assert np.mean(apart) < np.mean(chance) / 4


def test_forks_with_one_seed_are_paired_and_owe_nothing_to_the_originals_future():
    for seed in range(6):
        model = town(seed, step_size=5, initial_infected=20, **isolation(0.2))
        model.run(until=10)
        more, less = model.fork(seed), model.fork(seed)
        less.rates["community"], less.interventions[0].detection = 0.1, 0.3
        assert infected(less) <= infected(more)
        assert not infected(more) <= infected(model) or not infected(model) <= infected(more)


def test_detection_tracing_and_doses_befall_the_same_people():
    tracing = hh.ContactTracing(0, 0.5, "exponential(mean=1)", 0.5, vaccine={"efficacy": 0.5})
    found = []
    for period, chance in (2, 0.5), (7, 0.7):
        measures = [hh.CaseIsolation(0, 0.5), replace(tracing, chance=chance)]
        disease, idle = hh.Disease.seir(period, 1), layers(0, 0, 0, 0)
        model = town(1, disease=disease, layers=idle, interventions=measures, initial_infected=40)
        model.run(until=100)
        dosed, protected = model.everyone.vaccinated, model.everyone.susceptibility == 0
        found.append([set(np.flatnonzero(mask)) for mask in (dosed, protected)])
    (dosed, protected), (more_dosed, more_protected) = found
    assert set() < protected < dosed < more_dosed
    assert protected == more_protected & dosed


def test_in_discrete_time_a_lower_chance_infects_some_of_the_same_people():
    more, less = (
        hh.AlternatingSIS(people=2000, infection_probability=p, initial_infected=0.1, rng=1)
        for p in (0.3, 0.2)
    )
    more.step(), less.step()
    ill = [set(np.flatnonzero(one.everyone.state == "infected")) for one in (less, more)]
    assert ill[0] < ill[1]


def test_consecutive_seeds_are_independent():
    given = {"households": 5, "composition": 4, "degree": 2, "step_size": 100}
    sizes = [hh.BallSIR(**given, rng=seed).run().recovered.iloc[-1] for seed in range(1000)]
    assert laws.pearsonr(sizes[::2], sizes[1::2]).pvalue > stats.ALPHA


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("interventions.0.detection", [0.5, 0.55]),
        ("vaccination.coverage", [0.2, 0.22]),
        ("layers.2.rate", [0.2, 0.204]),
    ],
)
def test_a_paired_sweep_cuts_the_variance_of_a_difference(key, values):
    """benchmarks/pairing.py has the figures. A cut from 300 pairs is good to about a seventh."""
    grid = {
        "population": hh.RandomHouseholds(2000, 4),
        "disease": SEIR,
        "layers": [
            [hh.HouseholdLayer(0.07), hh.GroupLayer(0.012, "school", 20), hh.CommunityLayer(0.2)]
        ],
        "schedule": hh.Schedule(7, {"school": (0, 5)}),
        "interventions": [[hh.CaseIsolation(5, 0, 1)]],
        "vaccination": hh.Vaccination("random", 0, 0.3),
        "initial_infected": 20,
        "step_size": 20,
    }
    rows = hh.sweep(hh.HouseholdModel, grid | {key: values}, 300, paired=True, rng=1, workers=1)
    one, other = rows.pivot(index="replicate", columns=key).cumulative_infections.T.to_numpy()
    assert (one.var() + other.var()) / (one - other).var() > 5


class TestDraw:
    def people(self, seed=1, **keywords):
        return list(town(seed, **keywords).agents)

    def test_it_is_the_next_under_that_label_whatever_else_is_drawn(self):
        (one, *_), (twin, other, *_) = self.people(), self.people(**rates(school=1))
        other.draw("a"), twin.draw("b"), twin.model.run(), twin.model.rng.random()
        assert [one.draw("a") for _ in range(3)] == [twin.draw("a") for _ in range(3)]

    def test_people_labels_turns_and_seeds_are_independent(self):
        draws = [
            [p.draw(label) for p in self.people(s)] for s, label in ((1, "a"), (1, "b"), (2, "a"))
        ]
        draws.append([(person.draw("a"), person.draw("a"))[1] for person in self.people()])
        draws.append(draws[0][1:])
        halves = list(zip(*([draw < 0.5 for draw in row] for row in draws), strict=False))
        stats.assert_fits(halves, dict.fromkeys(np.ndindex((2,) * 5), 1 / 32))

    def test_a_pickle_goes_on_and_forks_with_one_seed_agree(self):
        model = town(1)
        first = model.agents[0].draw("a")
        copies = model, pickle.loads(pickle.dumps(model)), model.fork(1), model.fork(1)
        own, stored, fork, again = (one.agents[0].draw("a") for one in copies)
        assert first != own == stored != fork == again

    def test_a_newborn_does_not_repeat_the_draws_of_the_site(self):
        class Noted(hh.Person):
            def __init__(self, model):
                super().__init__(model)
                vars(model).setdefault("seen", []).append(self.draw("a"))

        model = hh.VitalSIS(sites=50, agent_class=Noted, rng=1)
        model.run(until=30)
        assert len(set(model.seen)) == len(model.seen) > 60

    def test_a_label_is_text(self):
        with pytest.raises(hh.InputError, match="needs a label"):
            self.people()[0].draw(0.5)

    def test_a_programs_own_draw_wins(self):
        class Artist(hh.Person):
            def draw(self):
                return "a picture"

        assert self.people(agent_class=Artist)[0].draw() == "a picture"
        table = pd.DataFrame({"household": [1, 1], "draw": [3, 4]})
        for cls in hh.Person, type("Player", (hh.Person,), {"draw": 0}):
            model = hh.BallSIR(population=hh.read_population(table), agent_class=cls, rng=1)
            assert model.agents.get("draw") == model.everyone.draw.tolist() == [3, 4]
