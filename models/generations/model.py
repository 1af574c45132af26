"""People who are born, grow up, leave home and die. Time is in years."""

import household_abm as hh

GROWN, LIFE = 18, 70


class Resident(hh.Person):
    """Lives for 70 years. At 18 they move out, alone or in with another young adult."""

    def __init__(self, model):
        super().__init__(model)
        low, high = (0, GROWN) if self.kind == "child" else (GROWN, LIFE)
        age = 0 if model.clock else low + (high - low) * self.draw("age")
        self.born = model.clock - age
        if self.kind == "child":
            model.call_later(GROWN - age, self.leave_home)
        model.call_later(LIFE - age, self.die)

    def leave_home(self):
        self.kind = "adult"
        waiting = self.model.waiting
        home = self.move_to(waiting)
        self.model.waiting = None if waiting else home

    def die(self):
        """Each death is followed by a birth, to a random adult under 40."""
        model = self.model
        self.remove()
        parents = [one for one in model.agents if GROWN <= model.clock - one.born < 40]
        model.add_person(model.rng.choice(parents).household if parents else None, "child")

    def on_infected(self, source, layer):
        self.model.infections.append((self.model.clock, self.model.clock - self.born))


class Generations(hh.HouseholdModel):
    """A town of residents, with the time and the age of each infection."""

    def __init__(self, **keywords):
        self.waiting, self.infections = None, []
        super().__init__(agent_class=Resident, **keywords)
