"""What differs between Mesa's releases. `.ci/run versions` runs this on each of them."""

import ast
import re
import warnings
from pathlib import Path

import mesa
import pytest

import household_abm as hh
from tests.bridge.test_batch_run import batch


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
