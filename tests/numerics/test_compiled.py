"""The cache of kernels is a help and never a need, and kernels take nothing that can crash."""

import importlib
import inspect
import pkgutil
import runpy

import numba
import numpy as np
import pytest

import household_abm as hh
from household_abm.networks.kernels.pairing import shuffle
from household_abm.numerics.cache import KernelCache
from household_abm.numerics.compiled import address_of


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that loads a kernel afresh, and says whether it came from the cache."""
    source = tmp_path / "package" / "kernels.py"
    source.parent.mkdir()
    source.write_text(
        "from household_abm.numerics.compiled import kernel\ntwice = kernel(lambda x: 2 * x)\n"
    )
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))

    def was_cached():
        twice = runpy.run_path(str(source), run_name=__name__)["twice"]
        assert twice(21) == 42
        return twice.stats.cache_hits.total() == 1

    return was_cached


def test_paths_are_short(load, tmp_path):
    assert [load(), load()] == [False, True]
    (file,) = tmp_path.rglob("*.nbc")
    assert len(str(file.relative_to(tmp_path / "package"))) < 60


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[:999] + b"?" + data[1000:]],
)
def test_a_damaged_file_is_made_again(load, tmp_path, damage):
    load()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [load(), load()] == [False, True]


def test_what_cannot_be_written_is_passed_over(load, tmp_path):
    """Unlike permissions, something in the way also stops root."""
    load()
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    (tmp_path / "user").touch()
    assert [load(), load()] == [False, False]
    (tmp_path / "user").unlink()
    assert [load(), load()] == [False, True]
    assert list((tmp_path / "user" / "household-abm").rglob("*.nbc"))
    assert not list(tmp_path.rglob("*.tmp"))


def test_kernels_take_and_return_nothing_that_numba_converts_in_python():
    kernels = [
        value
        for package in ("engine", "networks", "population", "experiments")
        for found in pkgutil.walk_packages(
            [f"{hh.__path__[0]}/{package}"], f"household_abm.{package}."
        )
        for value in vars(importlib.import_module(found.name)).values()
        if numba.extending.is_jitted(value) and isinstance(value._cache, KernelCache)
    ]
    assert len(kernels) > 20
    for kernel in kernels:
        signature = inspect.signature(kernel.py_func)
        given = {one.annotation for one in signature.parameters.values()}
        assert given <= {int, float, bool, np.ndarray, tuple}, kernel
        assert signature.return_annotation in (None, int, float), kernel


def test_a_kernel_draws_from_the_generator_itself():
    ours, numpys = np.random.default_rng(1), np.random.default_rng(1)
    shuffle(values := np.arange(999, dtype=np.int32), address_of(ours))
    assert values.tolist() == numpys.permutation(999).tolist()
    assert ours.random() == numpys.random()
