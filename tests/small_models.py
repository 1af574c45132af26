"""A small, lively instance of every model, and people whose hooks change nothing."""

import re
from pathlib import Path

import pytest

import household_abm as hh

SMALL = {
    hh.BallSIR: {"households": 40, "network_rate": 0.25, "initial_infected": 4},
    hh.MultitypeBallSIR: {"households": 40, "initial_infected": 4},
    hh.LiuSIS: {"households": 30, "network_rate": 0.2},
    hh.AlternatingSIS: {"people": 120, "public_size": "uniform(20, 40)", "initial_infected": 10},
    hh.GhoshalSIS: {"households": 40, "community_rate": 1.2, "reach": 3},
    hh.VitalSIS: {"sites": 80, "network_rate": 0.4, "death_rate": 0.2},
}

every_model = pytest.mark.parametrize("cls", SMALL, ids=lambda cls: cls.__name__)


def small(cls, **keywords):
    return cls(**{"rng": 1, "record_transmissions": True} | SMALL[cls] | keywords)


def history(model):
    return model.transmissions.astype(str).values.tolist()


class Watcher(hh.Person):
    """Overrides every hook, and draws from the user's stream, but changes nothing."""

    def __init__(self, model):
        super().__init__(model)
        self.changes, self.infections, self.steps = [], [], 0
        vars(model).setdefault("everyone", []).append(self)

    def step(self):
        self.steps += 1
        self.susceptibility = self.susceptibility
        self.infectivity = self.infectivity

    def on_infected(self, source, layer):
        self.infections.append((self.model.clock, source and source.unique_id, layer))
        self.model.rng.random()

    def on_state_change(self, old, new):
        assert self.state == new
        self.changes.append((old, new))

    def transmission_chance(self, source, layer):
        return 1

    def duration(self, state):
        return None


class Meddler(hh.Person):
    """Uses every way to change the epidemic from inside an event."""

    def on_infected(self, source, layer):
        rng = self.model.rng
        mates = self.household.members
        mate = mates[rng.integers(len(mates))]
        match rng.integers(6):
            case 0:
                mate.infect()
            case 1:
                mate.susceptibility = 5 * rng.random()
            case 2:
                self.household.quarantine(rng.random())
            case 3:
                mate.vaccinate(0.5, 2, efficacy=0.5)
            case 4:
                self.infectivity = 3 * rng.random()

    def transmission_chance(self, source, layer):
        return 0.8

    def duration(self, state):
        return self.model.rng.random() if self.unique_id % 2 else None


def town(**keywords):
    """A model with every kind of transition, layer and intervention."""
    disease = hh.Disease(
        ["susceptible", "exposed", "infected", "asymptomatic", "recovered"],
        [
            hh.Transition("exposed", {"infected": 0.7, "asymptomatic": 0.3}, "gamma(3, mean=2)"),
            hh.Transition("infected", "recovered", "weibull(2, mean=4)"),
            hh.Transition("asymptomatic", "recovered", {"child": 2, "adult": 3}),
            hh.Transition("recovered", "susceptible", "lognormal(mean=20, sd=5)"),
        ],
        infectivity={"infected": 1, "asymptomatic": 0.5},
    )
    defaults = {
        "population": hh.RandomHouseholds(60, [{"child": 2, "adult": 2, "share": 1}]),
        "disease": disease,
        "layers": [
            hh.HouseholdLayer(0.6, size_exponent=0.5),
            hh.GroupLayer(0.15, "school", size=20, among="child"),
            hh.NetworkLayer(0.05, "friends", network="poisson(4)"),
            hh.CommunityLayer([[0.1, 0.05], [0.05, 0.1]]),
        ],
        "schedule": [
            hh.Schedule(7, {"school": (0, 5)}),
            hh.Schedule(1, {"school": (0.3, 0.7), "household": (0.7, 0.3)}),
        ],
        "interventions": [
            hh.CaseIsolation(3, detection=0.4, delay="exponential(mean=1)", state="infected"),
            hh.HouseholdQuarantine(2, detection=0.2, start=8),
            hh.ScaleLayer(
                "school", 0.3, start="prevalence(above=0.1)", stop="after(3)", repeat=True
            ),
            hh.VaccinationCampaign(hh.Vaccination("equalizing", 0.3, 0.4, 0.5, 0.8), 3, start=4),
            hh.ImportedCases(0.5, stop=30),
        ],
        "initial_infected": 8,
        "record_transmissions": True,
        "rng": 1,
    }
    return hh.HouseholdModel(**defaults | keywords)


def cases(model, until=5):
    """Run on, and return the number of infections."""
    return model.run(until=until).cumulative_infections.iloc[-1]


def first_cases(cls):
    return small(cls).datacollector.model_vars["infected"][0]


def warned(match, action):
    """Do something that must warn exactly once, at the caller's own line."""
    with pytest.warns(UserWarning, match=match) as caught:
        result = action()
    (one,) = (one for one in caught if re.search(match, str(one.message)))
    assert "tests" in Path(one.filename).parts
    return result


def outcome(table):
    """Return the last row, with the counts for each step summed over the run."""
    new = table.filter(regex="^new_")
    return table.assign(**new.cumsum()).iloc[-1]
