import household_abm as hh
from household_abm import viz
from household_abm.viz import style


def test_no_state_looks_like_the_susceptible_while_other_colours_are_free():
    states = ["susceptible", "exposed", "presymptomatic", "symptomatic", "asymptomatic"]
    colors = style.colors([*states, "in hospital", "recovered"])
    assert len(set(colors.values())) == 7
    assert colors["susceptible"] == style.BLUE
    assert style.SKY not in colors.values()


def test_names_complete():
    assert {"plot_means", "PopulationView"} <= set(dir(viz))
    assert {"BallSIR", "analysis", "viz"} <= set(dir(hh))
