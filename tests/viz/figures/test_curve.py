import io

import numpy as np
import pytest

import household_abm as hh
from household_abm.viz import epidemic_curve


def area(collection):
    x, y = collection.get_paths()[0].vertices.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@pytest.mark.parametrize("step_size", [1, 0.01])
def test_lines_are_shares_and_areas_are_infections(step_size):
    model = hh.MultitypeBallSIR(households=200, initial_infected=10, step_size=step_size, rng=1)
    table = model.run(until=3.505)
    figure = epidemic_curve(model)
    states, incidence, types = figure.axes
    assert figure.canvas.manager is None
    assert states.lines[1].get_ydata() * model.population.people == pytest.approx(table["infected"])
    assert list(types.lines[1].get_ydata()) == list(table["attack_rate_adult"])
    counts = [table[f"infections_{layer}"].iloc[-1] for layer in model.layers]
    assert [area(layer) for layer in incidence.collections] == pytest.approx(counts)


@pytest.mark.filterwarnings("error")
def test_a_model_that_has_not_run_draws_with_its_title_as_text():
    figure = epidemic_curve(hh.LiuSIS(households=10, initial_infected=0, rng=1), title=r"$\oops$")
    picture = io.StringIO()
    figure.savefig(picture, format="svg")
    assert r"$\oops$" in picture.getvalue()


def test_theory_is_drawn_where_it_applies():
    outbreak = hh.BallSIR(households=50, rng=1)
    outbreak.run()
    line = epidemic_curve(outbreak).axes[0].lines[-1]
    assert list(line.get_ydata()) == [outbreak.theory.attack_rate] * 2
    next(iter(outbreak.agents)).susceptibility = 0.5
    assert len(epidemic_curve(outbreak).axes[0].lines) == 3

    endemic = hh.VitalSIS(sites=100, rng=1)
    table = endemic.run(until=60)
    *_, empty, theory = epidemic_curve(endemic).axes[0].lines
    assert list(empty.get_ydata()) == list(table["empty"] / 100)
    assert theory.get_ydata()[[0, -1]] == pytest.approx([0.1, endemic.theory.prevalence])
