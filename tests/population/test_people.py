import copy
import pickle

import numpy as np
import pytest

from household_abm.errors import InputError
from household_abm.population import Network, Population

PARTS = {
    "household_start": [0, 3, 4, 6],
    "kind": [0, 0, 1, 1, 0, 1],
    "kinds": ["child", "adult", "elder"],
    "networks": {"work": Network.from_edges(6, [2, 3, 1], [3, 5, 1])},
    "household_networks": {"street": Network.from_edges(3, [0], [2])},
    "groups": {"class": [0, 1, 0, 1, 2, 2]},
}


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_population_and_its_copies_are_immutable_values(clone):
    population = clone(Population(**PARTS))
    nothing = {"self_loops": 0, "parallel_edges": 0, "unpaired_half_edges": 0}
    assert population.summary() == {
        "people": 6,
        "households": 3,
        "edges": {"household": 4, "work": 2, "street": 1},
        "dropped": {"work": nothing | {"self_loops": 1}, "street": nothing},
        "types": {"child": 3, "adult": 3, "elder": 0},
    }
    for array, dtype, values in [
        (population.household_start, np.int32, [0, 3, 4, 6]),
        (population.kind, np.int8, PARTS["kind"]),
        (population.sizes, np.int32, [3, 1, 2]),
        (population.household_of, np.int32, [0, 0, 0, 1, 2, 2]),
        (population.groups["class"], np.int32, [0, 1, 0, 1, 2, 2]),
    ]:
        assert (array.tolist(), array.dtype, array.flags.writeable) == (values, dtype, False)
    with pytest.raises(AttributeError):
        population.kind = None
    with pytest.raises(TypeError):
        population.networks["work"] = None
    with pytest.raises(TypeError):
        iter(population)


def test_the_callers_arrays_stay_the_callers():
    start, kind = np.array([0, 2], np.int32), np.zeros(2, np.int8)
    population = Population(start, kind, ["person"])
    start[1] = kind[0] = 9
    assert (population.household_start[1], population.kind[0]) == (2, 0)


def test_pairs_in_a_huge_household_do_not_overflow():
    population = Population([0, 100_000], np.zeros(100_000, int), ["person"])
    assert population.summary()["edges"] == {"household": 4_999_950_000}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"household_start": [1, 3, 4, 6]}, "must rise"),
        ({"household_start": [0, 3, 3, 6]}, "must rise"),
        ({"household_start": [0, 4, 3, 6]}, "must rise"),
        ({"household_start": [0, 3, 4, 5]}, "must rise"),
        ({"household_start": []}, "must rise"),
        ({"household_start": [0, 3, 4, 2**32 + 6]}, "from 0 to 6"),
        ({"household_start": [0, 2.5, 4, 6]}, "integers"),
        ({"kind": [0, 0, 1, 1, 0, 256]}, "from 0 to 2"),
        ({"kind": [0, 0, 1, 1, 0, -1]}, "from 0 to 2"),
        ({"kind": []}, "at least one person"),
        ({"kinds": "person"}, "list of names"),
        ({"kinds": ["a", "a"]}, "each type once"),
        ({"kinds": [f"t{i}" for i in range(200)]}, "past the limit"),
        ({"networks": PARTS["household_networks"]}, "3 nodes, but there are 6 people"),
        ({"household_networks": PARTS["networks"]}, "6 nodes, but there are 3 households"),
        ({"networks": {"street": PARTS["networks"]["work"]}}, "two layers"),
        ({"networks": {"household": PARTS["networks"]["work"]}}, "kept for housemates"),
        ({"networks": {"work": "regular(4)"}}, "must be a Network"),
        ({"networks": PARTS["networks"]["work"]}, "must be a mapping"),
        ({"groups": {"class": [0]}}, "there are 6 people"),
        ({"groups": {"class": [0, 0, 0, 0, 0, -2]}}, "from -1 to 5"),
    ],
)
def test_inconsistent_parts_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Population(**PARTS | change)
