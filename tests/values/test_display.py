"""What a notebook shows of our objects, and what `help` says of our classes."""

import inspect
import pydoc
import re
from html import unescape

import pytest

import household_abm as hh
from household_abm.population.composition import parse_composition
from household_abm.theory import base
from household_abm.values.parameters import describe

MARKUP = "<b onclick=x>"


def rows(shown):
    found = re.findall("<tr><th>(.*?)</th><td>(.*?)</td>", shown._repr_html_())
    return {unescape(label): unescape(value) for label, value in found}


def test_a_model_shows_its_present_numbers_and_calls_no_reporter():
    calls = []
    reporters = {"own": calls.append}
    model = hh.BallSIR(
        households=50, composition=2, initial_infected=5, model_reporters=reporters, rng=1
    )
    last = model.run(until=2).iloc[-1]
    model.rates["network"], before = 0.25, len(calls)
    assert rows(model) == {
        **{state: str(last[state]) for state in model.disease.states},
        "attack rate": f"{last.attack_rate:.1%}",
        "household rate": "1",
        "network rate": "0.25",
    }
    assert repr(model) == "<BallSIR of 100 people at time 2, seed 1>"
    assert len(calls) == before


def test_a_model_that_is_not_built_falls_back_on_its_repr():
    model = object.__new__(hh.BallSIR)
    assert (model._repr_html_(), repr(model)) == (None, "<BallSIR, not built>")


@pytest.mark.parametrize(
    "cls", [hh.BallSIR, hh.MultitypeBallSIR, hh.LiuSIS, hh.GhoshalSIS, hh.VitalSIS]
)
def test_a_theory_shows_its_main_quantities(cls, monkeypatch):
    monkeypatch.setattr(base, "_SECONDS_TO_SHOW", 1000)
    theory = cls.theory_for()
    name = "final_size" if "final_size" in theory.QUANTITIES else "prevalence"
    assert float(rows(theory)[name]) == pytest.approx(getattr(theory, name), rel=1e-3)
    assert rows(theory)["above_threshold"] == "yes"


def test_a_theory_leaves_out_what_is_undefined_or_slow(monkeypatch):
    theory = hh.BallSIR.theory_for(network_rate=0.01)
    assert "doubling_time" not in rows(theory)
    assert "No theory: Ni" in hh.AlternatingSIS.theory_for()._repr_html_()
    monkeypatch.setattr(base, "_SECONDS_TO_SHOW", -1)
    assert rows(theory)["r_star"].startswith("not worked out")
    assert 0 < theory.r_star < 1


def test_a_solution_shows_what_was_found():
    found = hh.solve(hh.BallSIR, {"r_star": 3}, ["network_rate"])
    assert f"network_rate = {found['network_rate']:.4g}" in found._repr_html_()
    assert "r_star" in found._repr_html_()


def test_users_text_is_escaped():
    people = hh.Population([0, 2, 3], [0, 1, 1], [MARKUP, "share"], notes=[MARKUP])
    model = hh.HouseholdModel(people, hh.Disease.sir(1), [hh.CommunityLayer(1, MARKUP)], rng=1)
    scenario = hh.Scenario(type(MARKUP, (hh.BallSIR,), {}), {MARKUP: MARKUP})
    for shown in people, people.composition, model, scenario, base.NoTheory(MARKUP):
        assert MARKUP not in shown._repr_html_()
        assert MARKUP in unescape(shown._repr_html_())
    assert rows(people)["mean household size"] == "1.5"


def test_large_things_show_briefly():
    many = hh.Scenario(hh.BallSIR, {f"p{n}": list(range(1000)) for n in range(1000)})
    assert rows(many)["..."] == "960 more"
    for shown in many, parse_composition([0.002] * 500):
        assert len(shown._repr_html_()) < 6000


def test_help_gives_names_defaults_and_meanings():
    for name in hh.__all__:
        public = getattr(hh, name)
        if not (isinstance(public, type) and issubclass(public, Exception)):
            assert not re.search("Annotated|_SupportsArray", str(inspect.signature(public))), name
    assert "households=1000," in pydoc.plain(pydoc.render_doc(hh.BallSIR))
    assert f"rate: {describe(hh.GroupLayer)['rate'].meaning}" in hh.GroupLayer.__init__.__doc__
