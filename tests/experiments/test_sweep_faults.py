"""Folders with copies and damage, and faults of the machine."""

import errno
import shutil
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile
from pandas.testing import assert_frame_equal

import household_abm as hh
from household_abm.experiments import parts, store
from household_abm.experiments.folders import DamageWarning
from household_abm.experiments.store import Folder

FIXTURES = Path(__file__).parent / "fixtures"


class Fragile(hh.BallSIR):
    runs = []  # noqa: RUF012
    faults = []  # noqa: RUF012

    def run(self, until=None):
        self.runs.append(self.seed)
        if self.faults and self.parameters["network_rate"] == 0.3:
            self.faults[0]()
        return super().run(until)


def sweep(out, replicates=2, **options):
    Fragile.runs.clear()
    grid = {"households": 20, "network_rate": [0.1, 0.3]}
    options = {"rng": 1, "workers": 1, "time_series": True} | options
    return hh.sweep(Fragile, grid, replicates, out=out, **options)


def raising(error):
    def fault():
        raise error

    return fault


def assert_same(folder, other):
    for steps in False, True:
        assert_frame_equal(hh.load_sweep(folder, steps), hh.load_sweep(other, steps))


def first(folder, kind):
    return min((folder / kind).iterdir())


def flip(path, at=200):
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


@pytest.fixture(autouse=True)
def _no_faults():
    Fragile.faults.clear()


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """Four runs, in a part each."""
    Fragile.faults.clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store, "_PART_RUNS", 1)
        sweep(folder := tmp_path_factory.mktemp("clean"))
    return folder


@pytest.fixture
def out(clean, tmp_path):
    return shutil.copytree(clean, tmp_path / "out")


@pytest.mark.parametrize("kinds", [["runs"], ["series"], ["runs", "series"]])
@pytest.mark.parametrize("number", [1, 2])
def test_copies_under_any_name_count_once(number, kinds, tmp_path):
    saved = FIXTURES / f"sweep_format_{number}"
    out = shutil.copytree(saved, tmp_path / "out")
    for kind in kinds:
        part = first(out, kind)
        for name in f"{part.stem} (1).parquet", f"z{kind}.parquet", f"{part.name}.conflict":
            shutil.copy(part, part.with_name(name))
        (out / kind / "desktop.ini").write_text("[.ShellClassInfo]")
    assert_same(out, saved)


@pytest.mark.parametrize("kind", ["runs", "series"])
def test_a_good_copy_wins_over_a_damaged_one(kind, out, clean):
    part = first(out, kind)
    shutil.copy(part, part.with_name("other.parquet"))
    part.write_bytes(b"")
    with pytest.warns(DamageWarning, match=part.name):
        assert_same(out, clean)
    with pytest.warns(DamageWarning, match=part.name):
        sweep(out)
    assert not Fragile.runs


def test_parts_of_another_study_are_left_out(out, clean, tmp_path):
    sweep(tmp_path / "other", 3, rng=2)
    for kind in "runs", "series":
        shutil.copytree(tmp_path / "other" / kind, out / kind, dirs_exist_ok=True)
    with pytest.warns(DamageWarning, match="another study"):
        assert_same(out, clean)


@pytest.mark.parametrize("kind", ["runs", "series"])
def test_a_change_at_any_byte_of_a_part_is_found(kind):
    data = first(FIXTURES / "sweep_format_2", kind).read_bytes()
    assert parts.notes(data, sealed=True)
    for at, byte in enumerate(data):
        flipped = data[:at] + bytes([byte ^ 1 << at % 8]) + data[at + 1 :]
        assert parts.notes(flipped, sealed=True) is None
        assert parts.notes(data[:at], sealed=True) is None


def test_no_flipped_bit_or_cut_gives_another_manifest():
    file = FIXTURES / "sweep_format_2" / "manifest.json"
    folder = Folder(file.parent)
    data, study = file.read_bytes(), folder.manifest()
    assert folder._parsed(data.replace(b"\n", b"\r\n"), file) == study
    for at, byte in enumerate(data):
        assert folder._parsed(data[:at], file) in (None, study)
        for bit in range(8):
            flipped = data[:at] + bytes([byte ^ 1 << bit]) + data[at + 1 :]
            assert folder._parsed(flipped, file) in (None, study)


@pytest.mark.parametrize(
    ("kind", "harm"), [("runs", flip), ("series", flip), ("series", Path.unlink)]
)
def test_damaged_runs_are_named_and_made_again(kind, harm, out, clean):
    harm(part := first(out, kind))
    with pytest.raises(hh.InputError, match=f"{kind}/{part.name}"):
        hh.load_sweep(out, time_series=kind == "series")
    with pytest.warns(DamageWarning, match=part.name):
        sweep(out)
    assert len(Fragile.runs) == 1
    assert (out / "damaged" / "runs" / part.name).exists()
    assert_same(out, clean)


def test_a_damaged_manifest_is_restored_from_its_backup(out, clean):
    flip(out / "manifest.json")
    with pytest.warns(DamageWarning, match="manifest.json is damaged"):
        assert_same(out, clean)
    with pytest.warns(DamageWarning):
        sweep(out, rng=None)
    assert not Fragile.runs
    assert (out / "manifest.json").read_bytes() == (clean / "manifest.json").read_bytes()
    for file in out.glob("*.json"):
        flip(file)
    with pytest.raises(hh.InputError, match=r"manifest\.json is damaged"):
        sweep(out)


def test_a_damaged_folder_of_another_version_is_left_alone(tmp_path):
    out = shutil.copytree(FIXTURES / "sweep_format_1", tmp_path / "out")
    first(out, "runs").write_bytes(b"PAR1")
    before, grid = sorted(out.rglob("*")), {"households": 20, "network_rate": [0.1, 0.3]}
    with pytest.raises(hh.InputError, match=r"0 of these 6 runs.*damage in runs/"):
        hh.sweep(hh.BallSIR, grid, 3, time_series=True, out=out)
    assert sorted(out.rglob("*")) == before


@pytest.mark.parametrize("kind", ["memory", "disk", "cache"])
def test_a_fault_of_the_machine_is_tried_again(kind, clean, tmp_path):
    (tmp_path / "kernel.nbi").touch()
    faults = {
        "memory": raising(MemoryError()),
        "disk": raising(OSError(errno.ENOSPC, "No space left on device")),
        "cache": lambda: IndexDataCacheFile(tmp_path, "kernel", 0).load("key"),
    }
    Fragile.faults.append(faults[kind])
    with pytest.warns(UserWarning, match="2 of 4 runs failed.*same call tries again. The first"):
        rows = sweep(out := tmp_path / "out")
    assert rows["error"].notna().tolist() == [False, False, True, True]
    assert len(hh.load_sweep(out)) == 2
    Fragile.faults.clear()
    sweep(out)
    assert len(Fragile.runs) == 2
    assert_same(out, clean)


def test_failed_runs_are_made_again_on_request(clean, tmp_path):
    for word, retry, shown in ("a", False, "a"), ("b", False, "a"), ("c", True, "c"):
        Fragile.faults[:] = [raising(ValueError(word))]
        with pytest.warns(UserWarning, match=f"retry_failed=True.*ValueError: {shown}"):
            sweep(tmp_path, retry_failed=retry)
    Fragile.faults.clear()
    sweep(tmp_path, retry_failed=True)
    assert len(Fragile.runs) == 2
    assert_same(tmp_path, clean)


@pytest.mark.filterwarnings("ignore:flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_held_lock_names_its_file(code, out, monkeypatch):
    def flock(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    (out / ".lock").unlink(missing_ok=True)
    with store.Folder(out).locked():
        with pytest.raises(hh.InputError, match="if it was killed, delete") as refusal:
            sweep(out, 3)
        Path(str(refusal.value).partition("delete ")[2]).unlink()
        assert len(sweep(out, 3)) == 6
