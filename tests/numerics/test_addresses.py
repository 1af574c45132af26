import numpy as np

from household_abm.numerics import addresses


def test_the_address_is_numpys_own():
    array = np.arange(10)[3:]
    assert addresses.data_address(array) == array.__array_interface__["data"][0]


def test_the_public_route_is_taken_if_the_pointer_has_moved(monkeypatch):
    monkeypatch.setattr(addresses, "_OFFSET", addresses._OFFSET + 8)
    array = np.arange(10)
    assert addresses._choose()(array) == array.__array_interface__["data"][0]
