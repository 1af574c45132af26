import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import household_abm as hh
from household_abm.files import memory, reader
from household_abm.files.tables import Table
from household_abm.networks import graph_files
from household_abm.networks.reading import read_network
from tests.files.test_formats import FORMATS, ods, ods_row, write

READERS = [
    hh.read_population,
    lambda path: hh.read_population(None, path, household=False),
    read_network,
    hh.read_composition,
    hh.read_contact_matrix,
    hh.fit_final_sizes,
    hh.fit_onsets,
    lambda path: hh.calibrate(hh.BallSIR, {"network_rate": (0, 1)}, path),
]


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 200_000)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_is_refused_by_its_size(tmp_path, suffix, little_memory):
    frame = pd.DataFrame({"hhid": np.arange(3000.0) // 2, "age": 1.0})
    assert hh.read_population(write(tmp_path / f"few{suffix}", frame[:100])).people == 100
    with pytest.raises(hh.LimitError, match=r"many.* need at least .* of memory"):
        hh.read_population(write(tmp_path / f"many{suffix}", frame))


@pytest.mark.parametrize("read", READERS)
def test_every_reader_refuses_before_it_parts_the_rows(tmp_path, read, little_memory, monkeypatch):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"1,2\n" * 5000))
    monkeypatch.setattr("pyarrow.compute.split_pattern", failing(AssertionError()))
    with pytest.raises(hh.LimitError, match="5,000 rows with 10,000 cells"):
        read(path)


def test_what_a_few_bytes_stand_for_is_counted(tmp_path, little_memory):
    (path := tmp_path / "a.ods").write_bytes(ods(ods_row(["x" * 5000], repeats=100)))
    with pytest.raises(hh.LimitError, match="100 cells need"):
        hh.read_population(path)
    with pytest.raises(hh.LimitError, match="5,000 people need"):
        hh.read_population(pd.DataFrame({"household": range(500), "size": 10}), size="size")


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("error", [MemoryError, pa.ArrowMemoryError, OSError("std::bad_alloc")])
def test_memory_that_runs_out_in_reading_is_a_limit(tmp_path, read, error, monkeypatch):
    (path := tmp_path / "a.csv").write_text("1,2\n")
    monkeypatch.setattr(reader, "part", failing(error))
    with pytest.raises(hh.LimitError, match=r"memory ran out on .*a\.csv") as caught:
        read(path)
    assert caught.value.__context__ is None


@pytest.mark.parametrize("read", [*READERS[:3], *READERS[5:7]])
def test_so_is_memory_that_runs_out_in_using_the_table(tmp_path, read, monkeypatch):
    (path := tmp_path / "a.csv").write_text("household,source,target,onset,infected\n1,1,2,1,1\n")
    monkeypatch.setattr(Table, "written", failing(MemoryError))
    with pytest.raises(hh.LimitError, match="memory ran out"):
        read(path)


def test_a_graph_too_large_for_the_memory_is_not_called_unreadable(tmp_path, monkeypatch):
    (path := tmp_path / "a.gml").write_text("graph []")
    monkeypatch.setitem(graph_files._READERS, ".gml", failing(MemoryError))
    with pytest.raises(hh.LimitError, match="memory ran out"):
        hh.read_population(path)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells how much memory is left")
def test_a_cap_on_the_address_space_is_seen():
    code = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32)); "
    code += "from household_abm.files.memory import available; assert 0 < available() < 2**32"
    subprocess.run([sys.executable, "-c", code], check=True)
