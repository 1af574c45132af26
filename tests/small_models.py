"""A small, lively instance of every model, and people whose hooks change nothing."""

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
