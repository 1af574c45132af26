"""What differs between Mesa's releases. `.ci/run versions` runs this on each of them."""

import ast
import random
import re
import warnings
from pathlib import Path

import mesa
import networkx as nx
import numpy as np
import pytest

import household_abm as hh
from household_abm.bridge.mesa import space
from tests.bridge.test_batch_run import batch, needs_batch_run


class Diarist(hh.Person):
    def step(self):
        self.__dict__.setdefault("diary", []).append(self.model.steps)


class Hasty(hh.BallSIR):
    def step(self):
        super().step()
        super().step()


def test_people_are_numbered_first_and_others_follow():
    model = hh.BallSIR(households=5, rng=1)
    mesa.Agent(model), mesa.Agent(model)
    ids = [agent.unique_id for agent in model.agents]
    assert ids == list(range(1, model.population.people + 3))


def test_a_seed_gives_the_same_generators():
    model = hh.BallSIR(households=5, rng=7)
    assert model.rng.random() == np.random.default_rng(7).random()
    assert model.agents.random.random() == random.Random(7).random()


@pytest.mark.skipif(not hasattr(mesa.Model, "scenario"), reason="Mesa has no scenarios")
def test_the_scenario_of_a_fork_does_not_replay_the_originals_draws():
    fork = hh.BallSIR(households=5, rng=7).fork(rng=2)
    assert fork.scenario.rng is fork.rng or not isinstance(fork.scenario.rng, np.random.Generator)


def test_agents_start_off_the_grid():
    model = hh.BallSIR(households=5, rng=1)
    mesa.Agent(model)
    assert {agent.pos for agent in model.agents} == {None}


@pytest.mark.skipif(not hasattr(mesa, "space"), reason="Mesa has no NetworkGrid to compare with")
def test_the_stand_in_for_network_grid_answers_as_mesas_does():
    def answers(cls):
        grid, model = cls(nx.gnm_random_graph(12, 16, seed=1)), mesa.Model(rng=1)
        agents = [mesa.Agent(model) for _ in range(9)]
        for number, agent in enumerate(agents):
            grid.place_agent(agent, number % 7)
        grid.move_agent(agents[0], 11)
        grid.remove_agent(agents[3])
        with pytest.warns(UserWarning, match="already"):
            grid.place_agent(agents[4], 9)
        around = [(node, center, far) for node in grid.G for center in (0, 1) for far in range(4)]
        found = grid.agents, grid.get_all_cell_contents(), grid.iter_cell_list_contents([9, 1])
        found += tuple(grid.get_neighbors(*where) for where in around)
        return (
            [[agent.unique_id for agent in some] for some in found],
            [grid.get_neighborhood(*where) for where in around],
            [grid.is_cell_empty(node) for node in grid.G],
            [agent.pos for agent in agents],
        )

    assert answers(space._NetworkGrid) == answers(mesa.space.NetworkGrid)


def test_agents_records_keep_their_step_and_their_values():
    reporters = {"diary": lambda person: getattr(person, "diary", [])}
    model = hh.BallSIR(households=5, agent_class=Diarist, agent_reporters=reporters, rng=1)
    model.run(until=2)
    model.datacollector.collect(model)
    diaries = model.datacollector.get_agent_vars_dataframe().xs(1, level="AgentID").diary
    assert diaries.to_dict() == {0: [], 1: [1], 2: [1, 2]}


def test_a_step_can_follow_one_that_raised():
    class Clumsy(hh.Person):
        def step(self):
            if self.model.steps == 1:
                raise KeyError

    model = hh.BallSIR(households=5, agent_class=Clumsy, rng=1)
    with pytest.raises(KeyError):
        model.step()
    model.step()
    assert model.clock == 1


@needs_batch_run
def test_batch_run_reports_the_last_of_several_rows_in_a_step_or_warns():
    with warnings.catch_warnings(record=True, action="always") as caught:
        (row,) = batch(Hasty, {"households": 30, "initial_infected": 10}, [1])
    warned = any("more than one row" in str(one.message) for one in caught)
    assert warned == (row["infected"] > 0)


def test_one_folder_knows_mesas_private_names_and_versions():
    model, package = mesa.Model(), Path(hh.__file__).parent
    things = model, mesa.Agent(model), model.agents, mesa.DataCollector(agent_reporters={"a": "a"})
    private = {name for one in things for name in dir(one) if re.match(r"_[a-z]", name)}
    found = set()
    for path in package.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        nodes = list(ast.walk(ast.parse(source)))
        defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        names = {node.attr for node in nodes if isinstance(node, ast.Attribute)} - defined
        asks = re.search(r"mesa\.(\w+\.)*_|(has|get)attr\(mesa|version\(.mesa", source)
        if asks or (names & private and re.search(r"^(import|from) mesa", source, re.MULTILINE)):
            found.add(path.relative_to(package).parent.as_posix())
    assert found == {"bridge/mesa"}
