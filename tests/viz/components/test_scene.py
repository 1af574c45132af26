import json

import numpy as np

import household_abm as hh
from household_abm.viz.components import colouring
from household_abm.viz.components.scene import MOST_HOUSEHOLDS, Scene
from tests.small_models import every_model, small, town


@every_model
def test_the_scene_is_the_model(cls):
    model = small(cls)
    scene = Scene(model)
    arrangement = scene.arrangement()
    model.run(until=2)
    frame = json.loads(json.dumps(scene.frame()))
    assert not model._agent_registry.people
    assert arrangement == scene.arrangement() == Scene(model).arrangement()
    assert len({tuple(cell) for cell in arrangement["cells"]}) == len(model.households)
    assert {tuple(link) for link in arrangement["links"]} == set(model.grid.G.edges)

    places = {person.unique_id: person._index for person in model.agents}
    assert all(model.disease.states[frame["states"][p._index]] == p.state for p in model.agents)
    latest = model.transmissions.query("time > 1")
    pairs = zip(latest.source, latest.target, strict=True)
    expected = [[places[s], places[t]] for s, t in pairs if s in places and t in places]
    assert expected
    assert all(pair in frame["arrows"] for pair in expected)
    assert len(frame["arrows"]) <= len(latest)


def test_details_name_the_source():
    model = small(hh.MultitypeBallSIR)
    model.run()
    row = model.transmissions.query("layer == 'network'").iloc[0]
    people = {person.unique_id: person for person in model.agents}
    source, target = people[row.source], people[row.target]
    members = Scene(model).details(target.household.pos)["members"]
    assert members[target.household.members.index(target)] == {
        "name": f"{target.kind} {row.target}",
        "state": "recovered",
        "origin": f"infected at time {row.time:.4g} by {source.kind} {row.source} "
        f"of household {source.household.pos} (network)",
    }


def test_a_large_population_is_sampled_and_says_so():
    arrangement = Scene(hh.BallSIR(households=5000, rng=1)).arrangement()
    assert len(arrangement["cells"]) == MOST_HOUSEHOLDS
    assert "sample of 600 of 5,000 households" in arrangement["caption"]
    huge = Scene(hh.GhoshalSIS(households=2, household_size=5000, rng=1))
    assert huge.arrangement()["sizes"] == [100, 100]


def test_the_active_layer_is_named():
    model = small(hh.AlternatingSIS, family_steps=2)
    scene, phases = Scene(model), []
    for _ in range(3):
        phases.append(scene.frame()["phase"])
        model.step()
    assert phases == [
        "Next step: publics.",
        "This step: publics. Next step: families.",
        "This step: families. Next step: families.",
    ]
    assert Scene(town()).frame()["phase"] == "school closed"


def test_people_are_coloured_by_their_own_attributes():
    class Aged(hh.Person):
        careful = False

    model = hh.BallSIR(households=10, composition=2, agent_class=Aged)
    for person in model.agents:
        person.age, places = person.unique_id, np.arange(20)
    person.careful = True
    assert colouring.attributes(model, places) == [
        "age",
        "careful",
        "susceptibility",
        "infectivity",
    ]
    assert colouring.coloured(model, places, "careful")["entries"] == [0] * 19 + [1]
    by_age = colouring.coloured(model, places, "age")["entries"]
    assert (by_age, set(by_age)) == (sorted(by_age), set(range(5)))
