"""The view of households, their members and the links between them."""

import json
from collections.abc import Callable
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from household_abm.viz.components.colouring import attributes, coloured
from household_abm.viz.components.scene import Scene


@solara.component_vue("population.vue")
def _Canvas(
    fixed: str,
    present: str,
    details: dict | None,
    colouring: str,
    attributes: list[str],
    event_choose: Callable[[Any], None],
    event_colour: Callable[[str], None],
) -> None:
    """The large parts go as JSON, because Solara walks through every list on each render."""


@solara.component
def PopulationView(model: Any) -> solara.Element:
    """Draw each household as a cluster of its members, with the latest step's transmissions.

    A click on a household lists its members and who infected them. It can be zoomed, and
    coloured by an attribute.
    """
    return ComparedPopulation(model, None)


@solara.component
def ComparedPopulation(model: Any, other: tuple[str, Any] | None) -> solara.Element:
    """The same view, which marks who was spared, given a name and the run of another policy."""
    update_counter.get()
    scene = solara.use_memo(lambda: Scene(model), [model])
    arrangement = solara.use_memo(lambda: json.dumps(scene.arrangement()), [scene, scene.follow()])
    # The household itself is kept, so that it stays open in a run that was repeated to go back.
    chosen, set_chosen = solara.use_state(-1)
    homes = scene.homes.tolist()

    def choose(number: Any) -> None:
        set_chosen(homes[number] if isinstance(number, int) and 0 <= number < len(homes) else -1)

    by, set_by = solara.use_state("")
    names = attributes(model, scene.people)
    colours = coloured(model, scene.people, by) if by in names else None
    frame = scene.frame() | {"colours": colours, "compared": other and scene.compared(*other)}
    return _Canvas(
        fixed=arrangement,
        present=json.dumps(frame),
        details=scene.details(homes.index(chosen)) if chosen in homes else None,
        colouring=by if colours else "",
        attributes=names,
        event_choose=choose,
        event_colour=lambda name: set_by(str(name)),
    )
