"""Code in a module of its own, for the tests that spell one program in several ways."""


def step_all(model):
    for agent in list(model.agents):
        agent.step()


def bring_a_case(model):
    model.households[5].members[0].infect()


def count_cases(model):
    return model.agents.get("state").count("infected")


def tell(person):
    person.on_recovered()
