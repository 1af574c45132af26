"""The main path in Firefox: build a model, step through it, and compare a policy."""

from selenium.common import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import household_abm as hh
from household_abm.viz.app.starter import TOWN
from tests.browser.harness import PATIENCE
from tests.browser.tab import FIGURES, KEYSTROKE, figures, stepped


def test_building_stepping_and_comparing(firefox, town_address):
    until = WebDriverWait(firefox, PATIENCE, 0.1, [StaleElementReferenceException]).until

    def find(selector, by="css selector"):
        return until(lambda _: firefox.find_element(by, selector))

    def press(name):
        find(f"//button[normalize-space()='{name}' and not(@disabled)]", "xpath").click()

    def type_keys(*keys):
        actions = ActionChains(firefox)
        for key in keys:
            actions.send_keys(key).pause(KEYSTROKE / 1000)
        actions.perform()

    def shows(model):
        expected = figures(model).items()
        until(lambda _: expected <= firefox.execute_script(f"return ({FIGURES})()").items())

    firefox.get(town_address)
    shows(stepped(hh.HouseholdModel(**TOWN, rng=1)))
    press("Disease")
    Select(find("[data-path='disease.kind']")).select_by_value("SIR")
    until(lambda _: len(firefox.find_elements("css selector", "[data-arrow]")) == 2)
    find("[data-path='disease.transitions.0.period.shape']").send_keys(Keys.END, Keys.BACKSPACE)
    type_keys("2", Keys.TAB, "1", "2", Keys.ENTER)
    keywords = TOWN | {"disease": hh.Disease.sir("gamma(shape=2, mean=12)"), "rng": 1}
    press("Step")
    shows(old := stepped(hh.HouseholdModel(**keywords), 1))

    press("Pin")
    press("Interventions")
    Select(find("[data-path='interventions.add']")).select_by_value("case isolation")
    find("[data-path='interventions.0.detection']")
    press("To the end")
    until(lambda _: "when all have ended" in find(".hh-difference").text)
    new = hh.HouseholdModel(**keywords, interventions=hh.CaseIsolation(7, 0.5))
    for name, model in ("baseline", old), ("policy 1", new):
        shown = find(f"[data-compared='{name} attack_rate']").get_attribute("data-value")
        assert float(shown) == model.run()["attack_rate"].iloc[-1]
    until(lambda _: "averts" in find("[data-outcome='policy 1 cumulative infections']").text)
    assert int(find(".hh-population canvas").get_attribute("data-drawings")) > 1
    assert not firefox.find_elements("css selector", "[role=alert]")
