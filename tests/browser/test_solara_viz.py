from pathlib import Path

import household_abm as hh
from tests.browser import harness

EXAMPLE = Path(__file__).parents[2] / "models" / "solara_viz" / "app.py"


def test_components_follow_the_controls_of_mesas_own_page(visit):
    def build(seed):
        return hh.BallSIR(households=300, initial_infected=10, rng=seed)

    model = build(1)
    with harness.solara_app(EXAMPLE) as address:
        tab = visit(address)
        tab.shows(model)
        tab.page.wait_for_selector(".hh-population canvas")
        curve = tab.page.inner_html(".hh-epidemic-chart")
        tab.step(model)
        tab.page.wait_for_function(
            "old => document.querySelector('.hh-epidemic-chart').innerHTML != old", arg=curve
        )

        seed = tab.page.get_by_label("Seed")
        seed.fill("7")
        seed.press("Enter")
        tab.press("Reset")
        tab.shows(model := build(7))
        tab.step(model)
        tab.page.close()
