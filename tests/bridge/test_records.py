"""Mesa's ways to collect, and to look at a grid."""

import mesa
import pandas as pd
import pytest

import household_abm as hh
from household_abm import viz
from household_abm.viz.components import panels
from tests.bridge.test_batch_run import HAS_BATCH_RUN, batch
from tests.severe import severe_town
from tests.small_models import SMALL, every_model, small


class Own(hh.BallSIR):
    def __init__(self, rng=None):
        super().__init__(**SMALL[hh.BallSIR], rng=rng)
        self.datacollector = mesa.DataCollector({"t": "clock", "infected": lambda model: -1})
        self.datacollector.collect(self)

    def step(self):
        super().step()
        self.datacollector.collect(self)


def test_a_collector_of_ones_own_works_beside_sweeps_and_figures():
    model, expected = Own(1), small(hh.BallSIR).run()
    table = model.run()
    assert model.datacollector.model_vars["t"] == table.t.tolist() == expected.time.tolist()
    assert set(table.infected) == {-1}
    assert table.attack_rate.equals(expected.attack_rate)
    drawn = viz.epidemic_curve(model).axes[0].lines[1].get_ydata()
    assert drawn.tolist() == (expected.infected / model.population.people).tolist()
    assert ">t<" in panels.own_reporters(model)

    row = hh.sweep(Own, {}, rng=1, workers=1).iloc[0]
    last = small(hh.BallSIR, rng=int(row.seed)).run().iloc[-1]
    assert (row.t, row.infected, row.infected_reported) == (last.time, 0, -1)
    assert row.attack_rate == last.attack_rate
    if HAS_BATCH_RUN:
        assert batch(Own, {}, [1])[0]["t"] == expected.time.iloc[-1]


@pytest.mark.parametrize("first", [False, True])
def test_collecting_again_replaces_the_row(first):
    class Twice(hh.BallSIR):
        def step(self):
            if first:
                self.datacollector.collect(self)
            super().step()
            self.datacollector.collect(self)

    keywords = SMALL[hh.BallSIR] | {"agent_reporters": {"state": "state"}}
    model, plain = Twice(**keywords, rng=1), hh.BallSIR(**keywords, rng=1)
    assert model.run().equals(expected := plain.run())
    frames = [one.datacollector.get_agent_vars_dataframe() for one in (model, plain)]
    assert frames[0].equals(frames[1])
    if HAS_BATCH_RUN:
        rows = batch(Twice, SMALL[hh.BallSIR], [1], data_collection_period=1)
        assert [row["infected"] for row in rows] == expected.infected.tolist()


class Stamped(hh.Person):
    def __init__(self, model):
        super().__init__(model)
        self.diary = []

    def step(self):
        self.diary.append(self.state)

    def on_infected(self, source, layer):
        if source:
            self.when = self.model.latest = self.model.clock
            self.model.datacollector.add_table_row("visits", {"who": self.unique_id})


@every_model
def test_tables_class_reporters_and_attributes_that_come_later(cls):
    model = small(
        cls,
        agent_class=Stamped,
        model_reporters={"latest": "latest"},
        agent_reporters={"when": "when"},
        agenttype_reporters={Stamped: {"diary": "diary"}},
        tables={"visits": ["who"]},
    )
    table, collector = model.run(until=2), model.datacollector
    caught = model.transmissions.dropna()
    assert table.latest.isna().tolist() == [True, False, False]
    assert collector.get_table_dataframe("visits").who.tolist() == caught.target.tolist()
    when = collector.get_agent_vars_dataframe().when
    assert when.xs(0).isna().all()
    assert set(when.dropna()) <= set(caught.time)
    assert when.notna().any()
    diaries = collector.get_agenttype_vars_dataframe(Stamped).diary
    assert diaries.map(len).groupby("Step").max().tolist() == [0, 1, 2]


@every_model
def test_the_grid_holds_households_and_not_people(cls):
    model = small(cls)
    assert list(model.grid.agents) == list(model.households)
    with pytest.raises(hh.InputError, match=r"person\.household\.pos"):
        model.grid.get_neighbors(next(iter(model.agents)).pos)


@pytest.mark.skipif(not hasattr(mesa, "space"), reason="Mesa's SpaceRenderer has no NetworkGrid")
@pytest.mark.filterwarnings("ignore")
@every_model
def test_mesa_draws_the_grid(cls):
    from mesa.visualization import SpaceRenderer
    from mesa.visualization.components import AgentPortrayalStyle

    model = small(cls)
    renderer = SpaceRenderer(model, backend="matplotlib")
    renderer.render(lambda household: AgentPortrayalStyle(size=10 * household.size))
    assert len(renderer.canvas.collections[-1].get_offsets()) == len(model.households)


def test_rows_are_the_same_whenever_they_are_first_read():
    def build():
        closure = hh.ScaleLayer("school", start=1, stop=4)
        return severe_town(interventions=[closure, hh.CaseIsolation(duration=2)])

    unread, watched, late = build(), build(), build()
    held = watched.datacollector.model_vars["infected"]
    late.run(until=3)
    assert len(late.datacollector.model_vars["time"]) == 4
    table = unread.run()
    for model in watched, late:
        pd.testing.assert_frame_equal(model.run(), table)
    assert held == table["infected"].tolist()
    pd.testing.assert_frame_equal(unread.datacollector.get_model_vars_dataframe(), table)
    table.loc[0, "infected"] = -1  # The table is the caller's own.
    assert unread.run()["infected"][0] == 10
