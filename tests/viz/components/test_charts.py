"""What the live charts draw, read back from their markup."""

import re
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest

import household_abm as hh
from household_abm.population import parse_composition
from household_abm.viz import style
from household_abm.viz.components import panels, predictions, svg
from household_abm.viz.components.headline import headline


def drawn(markup, color):
    """Return the x and y of the data in one colour, on the scales that the labels state."""
    plot = ElementTree.fromstring(markup).find(".//svg[@role='img']")

    def ends(labels):
        texts = [label.text.replace(",", "").replace("%", "e-2") for label in labels]
        return float(texts[0]), float(texts[-1])

    (path,) = (p for p in plot.iter("path") if color in (p.get("fill"), p.get("stroke")))
    x, y = np.array(re.findall(r"[ML](\d+) (\d+)", path.get("d")), float).T
    return (
        np.interp(x, (0, 1000), ends(plot.findall("text[@dy='15']"))),
        np.interp(1000 - y, (0, 1000), ends(plot.findall("text[@dy='4']"))),
    )


def test_curve_and_layers_show_the_collected_numbers():
    model = hh.BallSIR(households=300, initial_infected=10, step_size=0.5, rng=1)
    table = model.run(until=6)
    time, share = drawn(panels.epidemic(model), style.VERMILION)
    assert time == pytest.approx(table["time"], abs=0.01)
    assert share == pytest.approx(table["prevalence"], abs=0.001)
    theory = drawn(panels.epidemic(model), svg.THEORY)[1]
    assert theory == pytest.approx(model.theory.attack_rate, abs=0.001)
    time, rate = drawn(panels.layers(model), style.ORANGE)
    area = np.trapezoid(rate, time)
    assert area == pytest.approx(table["infections_household"].iloc[-1], rel=0.01)


@pytest.mark.parametrize("cls", [hh.BallSIR, hh.GhoshalSIS])
def test_households_count_past_cases_only_in_an_outbreak(cls):
    model = cls(households=200, initial_infected=20, rng=1)
    model.run(until=5)
    markup = panels.households(model)
    cases = Counter(
        sum(person.state != "susceptible" for person in household.members)
        for household in model.households
    )
    assert drawn(markup, style.VERMILION)[1][1::4] == pytest.approx(
        [cases[n] / 200 for n in range(model.population.sizes.max() + 1)], abs=0.001
    )
    expected = model.theory.household_distribution
    if not model.endemic:
        expected = model.theory._own_household_distribution
        size = parse_composition(model.parameters["composition"]).mean_size
        assert expected @ np.arange(len(expected)) == pytest.approx(size * model.theory.attack_rate)
    assert drawn(markup, svg.THEORY)[1][1::4] == pytest.approx(expected, abs=0.001)


def test_theory_is_solved_once_for_many_steps_and_dropped_when_it_stops_applying(monkeypatch):
    model = hh.GhoshalSIS(households=50, rng=1)
    solve, calls = model.theory.time_course, []
    monkeypatch.setattr(model.theory, "time_course", lambda t: calls.append(t) or solve(t))
    for end in 1, 7.5, 100:
        times, prevalence = predictions.course(model, end).value
    assert len(calls) == 1
    assert prevalence == pytest.approx(solve(times)["prevalence"], abs=1e-6)
    model.add_intervention(hh.CaseIsolation(duration=1))
    assert svg.THEORY not in panels.epidemic(model) + panels.households(model)
    assert "No theory: no formula covers" in headline(model)


@pytest.mark.parametrize(("factor", "side"), [(0.9999, "not above"), (1.0001, "above")])
def test_headline_tells_the_sides_of_the_threshold_apart(factor, side):
    rate = factor * hh.BallSIR.theory_for().critical_rate
    markup = headline(hh.BallSIR(households=20, network_rate=rate))
    assert f"R*, {side} 1" in markup
    assert (float(re.search(r'"r_star"[^>]*>([^<]*)', markup)[1]) > 1) == (factor > 1)
    rate = factor * hh.VitalSIS.theory_for().threshold
    assert f", {side} the threshold" in headline(hh.VitalSIS(sites=20, network_rate=rate))


def test_a_long_line_keeps_its_extremes_and_stays_small():
    y = np.tile([2.0, 3.0], 5000)
    y[4321], y[77] = 8, np.nan
    markup = svg.lines("", [svg.ChartSeries("y", style.BLUE, np.arange(len(y)), y)])
    assert set(drawn(markup, style.BLUE)[1]) == {2, 3, 8}
    assert len(markup) < 10_000


def test_only_numeric_reporters_and_measures_in_use_get_a_chart():
    assert panels.own_reporters(hh.BallSIR(households=20)) == ""
    own = {'<b>"late"': lambda m: -m.clock or None, "text": lambda m: "1", "list": lambda m: [1]}
    model = hh.BallSIR(households=20, model_reporters=own, vaccination=hh.Vaccination("random", 1))
    model.run(until=2)
    charts = ElementTree.fromstring(f"<p>{panels.own_reporters(model)}</p>")
    assert [title.text for title in charts.iter("figcaption")] == ["Doses given", '<b>"late"']
    assert list(drawn(ElementTree.tostring(charts[1]), style.PURPLE)[1]) == [-1, -2]


def test_many_states_start_without_the_uninfected_and_switch():
    disease = hh.Disease.seir(1, 2)
    model = hh.HouseholdModel(
        {"households": 100}, disease, hh.HouseholdLayer(1), initial_infected=20, rng=1
    )
    model.run(until=4)

    def drawn(*clicked):
        return panels.epidemic(model, clicked).partition("data-values")[2]

    assert "&quot;exposed" in drawn()
    assert "&quot;susceptible" not in drawn()
    assert "&quot;susceptible" in drawn("/susceptible")
    assert ">10%<" in drawn("/log scale", "/susceptible")


def test_types_and_interventions_show_in_the_chart():
    closed = hh.ScaleLayer("network", start=0.5, stop=1)
    model = hh.MultitypeBallSIR(
        households=100, initial_infected=20, step_size=0.5, interventions=closed, rng=1
    )
    last = model.run(until=1.5).iloc[-1]
    children = sum(last[f"{state}_child"] for state in model.disease.states)
    markup = panels.epidemic(model, ["/by type"])
    assert f"{last['infected_child'] / children:.5g}]" in markup
    assert '<rect x="33.3%" width="33.3%"' in markup
    assert "network closed" in markup
