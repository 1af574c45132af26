"""Interrupting a run, and running from a folder that cannot be written."""

import runpy
import signal

import pytest

import household_abm as hh


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_ends_a_step_that_would_take_hours():
    hh.LiuSIS(households=100, rng=1).run(until=1)  # Compile first, so the signal meets the run.
    model = hh.LiuSIS(households=10_000, network_rate=1, step_size=1e7, rng=1)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        with pytest.raises(KeyboardInterrupt):
            model.step()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert model._engine.memory.changes > 0


def test_kernels_are_cached_in_the_users_folder_if_the_package_cannot_be_written(
    tmp_path, monkeypatch
):
    package = tmp_path / "package"
    package.mkdir()
    (package / "__pycache__").touch()  # Unlike permissions, a file in the way also stops root.
    source = package / "kernels.py"
    source.write_text(
        "from household_abm.numerics.compiled import kernel\ntwice = kernel(lambda x: 2 * x)\n"
    )
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    for hits in (0, 1):
        twice = runpy.run_path(str(source), run_name=__name__)["twice"]
        assert twice(21) == 42
        assert twice.stats.cache_hits.total() == hits
    assert list((tmp_path / "cache" / "household-abm").rglob("*.nbc"))
