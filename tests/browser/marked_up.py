"""A user's model whose names are markup, which the page must show as text."""

import household_abm as hh

STATE, LAYER, REPORTER = "<u>ill</u>", '"><u>work</u>', "<u>{{ 6 * 7 }}</u>"


class MarkedUp(hh.HouseholdModel):
    """A <u>marked-up</u> model."""

    def __init__(self, rate: float = 0.5, rng=None):
        super().__init__(
            hh.RandomHouseholds(households=30, composition=4),
            hh.Disease(
                ("well", STATE, "over"), [hh.Transition(STATE, "over", "constant(20)")], STATE
            ),
            [hh.HouseholdLayer(1), hh.CommunityLayer(rate, name=LAYER)],
            initial_infected=10,
            model_reporters={REPORTER: lambda model: model.clock**2},
            rng=rng,
        )
