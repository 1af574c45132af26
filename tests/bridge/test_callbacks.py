"""Copies of a model with Mesa's recorders, observers and events, which it holds weakly."""

import copy
import gc
from functools import partial

import mesa
import pytest
from mesa.experimental import mesa_signals

import household_abm as hh
from tests.bridge.test_copies import pickled
from tests.small_models import history, small, warned

recording = getattr(mesa.experimental, "data_collection", None)
needs_recorders = pytest.mark.skipif(not recording, reason="Mesa has no recorders")
needs_events = pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa has none")
needs_signals = pytest.mark.skipif(not hasattr(mesa.Model, "observe"), reason="Mesa has none")
Emitter = getattr(mesa_signals, "HasEmitters", None) or mesa_signals.HasObservables

every_copy = pytest.mark.parametrize(
    "duplicate",
    [pickled, copy.deepcopy, partial(hh.BallSIR.fork, rng=2)],
    ids=["pickle", "deepcopy", "fork"],
)


def started(**keywords):
    model = small(hh.LiuSIS, **keywords)
    model.run(until=2)
    return model


def record(model, recorder):
    model.recorder = recorder
    model.data_registry.track_model(model, "model", "clock").record(recorder)
    model.data_registry.track_agents(model.agents, "people", "state").record(recorder)


def tables(model):
    return {name: t.to_dict("list") for name, t in model.recorder.get_all_dataframes().items()}


@needs_recorders
@every_copy
@pytest.mark.parametrize("name", ["DataRecorder", "JSONDataRecorder"])
def test_a_copy_records_its_own_future(duplicate, name):
    model, unbroken = small(hh.LiuSIS), small(hh.LiuSIS)
    for one in model, unbroken:
        record(one, getattr(recording, name)(one))
    model.run(until=3)
    past = tables(model)
    twin = duplicate(duplicate(model))
    infected = twin.run(until=8).infected.tolist()
    assert tables(model) == past

    times = list(range(9 if "RUN_ENDED" in dir(mesa_signals.ModelSignals) else 8))
    assert tables(twin)["model"] == {"clock": times, "time": times}
    people = twin.recorder.get_table_dataframe("people")
    counts = (people.state == "infected").groupby(people.time).sum()
    assert counts.tolist() == infected[: len(times)]

    model.run(until=8), unbroken.run(until=8)
    assert tables(model) == tables(unbroken)
    assert (tables(twin) == tables(model)) == (twin.seed == model.seed)


@needs_recorders
@every_copy
@pytest.mark.parametrize("name", ["ParquetDataRecorder", "SQLDataRecorder"])
def test_a_recorder_with_a_store_outside_the_model_is_refused(duplicate, name, tmp_path):
    model = started()
    options = {"output_dir": tmp_path} if "Parquet" in name else {}
    model.recorder = getattr(recording, name)(model, **options)
    with pytest.raises(hh.InputError, match=f"original's {name}; use a DataRecorder"):
        duplicate(model)


@needs_recorders
@every_copy
def test_attributes_that_a_class_keeps_in_one_array_are_refused(duplicate):
    model = started()
    model.data_registry.track_agents_numpy(type("Clinic", (mesa.Agent,), {}), "clinics", "beds")
    with pytest.raises(hh.InputError, match="original's NumpyAgentDataSet"):
        duplicate(model)


class Lockdown:
    """Something that knows its model, which does not know it."""

    def __init__(self, model):
        self.model = model

    def begin(self):
        self.model.rates["network"] = 0

    def watch(self, signal):
        if self.model.time == 4:
            self.begin()


def by_event(model, function):
    warned("call_later", lambda: model.schedule_event(function, at=4))


def by_recurring_event(model, function):
    schedule = mesa.time.Schedule(interval=1, start=4)
    warned("call_later", lambda: model.schedule_recurring(function, schedule))


def by_observer(model, function):
    model.observe("time", mesa_signals.ObservableSignals.CHANGED, function)


every_callback = pytest.mark.parametrize(
    "arrange",
    [
        pytest.param(by_event, marks=needs_events),
        pytest.param(by_recurring_event, marks=needs_events),
        pytest.param(by_observer, marks=needs_signals),
    ],
)


@every_copy
@every_callback
def test_a_callback_acts_on_the_copy_though_nothing_else_holds_it(duplicate, arrange):
    model = started()
    lockdown, rate = Lockdown(model), model.rates["network"]
    arrange(model, lockdown.watch if arrange is by_observer else lockdown.begin)
    twin = duplicate(model)
    gc.collect()
    twin.run(until=6)
    assert (twin.rates["network"], model.rates["network"]) == (0, rate)
    model.run(until=6)
    assert model.rates["network"] == 0
    assert (history(twin) == history(model)) == (twin.seed == model.seed)


@every_copy
@every_callback
def test_an_inner_function_cannot_be_shared(duplicate, arrange):
    def begin(*_):
        model.rates["network"] = 0

    model = started()
    arrange(model, begin)
    with pytest.raises(hh.InputError, match=r"share .*begin with the original"):
        duplicate(model)


class Official(mesa.Agent):
    begin = Lockdown.begin


@needs_events
@every_copy
def test_the_event_of_an_agent_who_is_removed_lapses_in_a_copy_too(duplicate):
    model = started()
    model.official = Official(model)
    by_event(model, model.official.begin)
    twin = duplicate(model)
    vars(twin).pop("official").remove()
    gc.collect()
    twin.run(until=6)
    assert twin.rates["network"] == model.rates["network"] > 0


class Ward(mesa.Agent, Emitter):
    beds = mesa_signals.Observable()

    def __init__(self, model):
        super().__init__(model)
        self.beds, self.changes = 1, 0
        (signal,) = self.observables["beds"]
        self.observe("beds", signal, self.count)

    def count(self, signal):
        self.changes += 1


@every_copy
def test_the_observers_of_an_agent_follow_its_copy(duplicate):
    model = started()
    model.ward = Ward(model)
    twin = duplicate(model)
    twin.ward.beds = 2
    assert (twin.ward.changes, model.ward.changes) == (1, 0)
    model.ward.beds = 3
    assert (twin.ward.changes, model.ward.changes) == (1, 1)


@pytest.mark.skipif(not hasattr(mesa_signals, "computed_property"), reason="Mesa has none")
@every_copy
def test_a_computed_property_is_refused(duplicate):
    class Hospital(Ward):
        @mesa_signals.computed_property
        def nurses(self):
            return 2 * self.beds

    model = started()
    assert Hospital(model).nurses == 2
    with pytest.raises(hh.InputError, match="compute nurses from the original's"):
        duplicate(model)
