"""Warnings about graphs that a model was given, and does not use as their maker may expect."""

from collections.abc import Iterator, Mapping
from typing import Any

from household_abm.networks.generators import NetworkSpec
from household_abm.population import Population
from household_abm.population.builders import places_of


def graph_doubts(
    checked: Mapping[str, Any], population: Population, discrete: bool
) -> Iterator[str]:
    """Yield a warning for each graph, weight or label that is passed over."""
    given = checked.get("population")
    replaced = isinstance(given, Population) and (given.networks or given.household_networks)
    layers = {f"layer {one.name}": one for one in checked.get("layers", ())}
    graphs = {name: getattr(layer, "network", None) for name, layer in layers.items()}
    for name, graph in (graphs | dict(checked)).items():
        if not (isinstance(graph, NetworkSpec) and graph.nodes):
            continue
        if replaced and name not in layers:
            yield f"the population has its own network, so {name} is not used; drop one of them"
            continue
        if graph.drops_weights and (name not in layers or layers[name].weighted):
            yield _WEIGHTS.format(name)
        if population._places_by_id and places_of(graph, population) is None:
            labels = {*(graph.labels or ())}
            if labels & {*population._places_by_id} or labels != {*map(str, range(len(labels)))}:
                yield (
                    f"the labels of {name} are not the people's ids, so its nodes go to people by "
                    "position, in household order; label the nodes with the ids"
                )
    if discrete and population.networks["public"].weights is not None:
        yield _WEIGHTS.format("a synchronous update")


_WEIGHTS = (
    "the weights of the edges are not used in {}; for BallSIR or a NetworkLayer to use them, give "
    "the graph to read_population as contacts, or else remove them"
)
