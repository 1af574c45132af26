"""The cache of kernels is a help and never a need, and kernels take nothing that can crash."""

import importlib
import inspect
import pkgutil
import runpy
from pathlib import Path

import numba
import numpy as np
import pytest

import household_abm as hh
from household_abm.networks.kernels.pairing import shuffle
from household_abm.numerics.cache import KernelCache, _sources
from household_abm.numerics.compiled import address_of

TWICE = "from household_abm.numerics.compiled import kernel\ntwice = kernel(lambda x: 2 * x)\n"


def was_cached(source):
    twice = runpy.run_path(str(source), run_name=__name__)["twice"]
    assert twice(21) == 42
    return twice.stats.cache_hits.total() == 1


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that loads a kernel afresh, and says whether it came from the cache."""
    source = tmp_path / "package" / "kernels.py"
    source.parent.mkdir()
    source.write_text(TWICE)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    return lambda: was_cached(source)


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


@pytest.mark.parametrize("home", ["part", "part/inner"])
def test_a_change_anywhere_in_its_part_invalidates_a_kernel(home, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    package, inside = tmp_path / "package", ["part", "part/inner", "part/sibling"]
    for folder in "", "other", *inside:
        (package / folder).mkdir()
        (package / folder / "__init__.py").touch()
    source = package / home / "kernels.py"
    source.write_text(TWICE)

    def is_cached_after_a_change_in(folder):
        (package / folder / "helper.py").write_text("changed = True\n")
        _sources.cache_clear()  # A process reads the sources only once.
        return was_cached(source)

    assert not was_cached(source)
    assert is_cached_after_a_change_in("other")
    assert [is_cached_after_a_change_in(folder) for folder in inside] == [False] * 3


def kernels_in(*packages):
    return [
        value
        for package in packages
        for found in pkgutil.walk_packages(
            [f"{hh.__path__[0]}/{package}"], f"household_abm.{package}."
        )
        for value in vars(importlib.import_module(found.name)).values()
        if numba.extending.is_jitted(value) and isinstance(value._cache, KernelCache)
    ]


def test_every_kernel_of_the_engine_is_cached_by_the_whole_engine():
    parts = {
        kernel._cache._package
        for kernel in kernels_in("engine")
        if kernel.py_func.__module__.startswith("household_abm.engine.")
    }
    assert parts == {Path(hh.__path__[0], "engine")}


def test_kernels_take_and_return_nothing_that_numba_converts_in_python():
    kernels = kernels_in("engine", "networks", "population", "experiments")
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
