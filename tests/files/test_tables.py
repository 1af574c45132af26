import gzip

import pytest

from household_abm.errors import InputError, LimitError
from household_abm.files.reader import read_table
from household_abm.files.tables import Row


def read(tmp_path, data, limit=10_000):
    path = tmp_path / "table.csv"
    path.write_bytes(data)
    return read_table(path, limit=limit)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_rows_keep_their_lines_in_any_encoding(tmp_path, encoding, end):
    lines = ["Ménages, France", '# a "note', "Âge;Part", "", "007;0,5", ";", '8;"a', '# b"', "9;1"]
    table = read(tmp_path, end.join(lines).encode(encoding))
    assert table.header == Row(3, ("Âge", "Part"))
    assert table.rows == [Row(5, ("007", "0,5")), Row(7, ("8", "a\n# b")), Row(9, ("9", "1"))]


def test_a_table_of_words_loses_no_row_to_its_header(tmp_path):
    table = read(tmp_path, b"name,home\nAda,north\nBen,south\n")
    assert [row.cells[0] for row in table.rows] == ["Ada", "Ben"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no rows"),
        (b"size,share\n", "no rows"),
        (gzip.compress(b"1,2", mtime=0)[:-9], "cannot read the file"),
        (b"a,b\n1,2\n3,4\n5,6,7\n", "line 4: 3 cells, but line 1 has 2"),
    ],
)
def test_what_is_not_a_table_is_refused(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_missing_and_large_files_are_refused(tmp_path):
    for path in tmp_path, tmp_path / "absent.csv":
        with pytest.raises(InputError, match="cannot read the file"):
            read_table(path, limit=10_000)
    with pytest.raises(LimitError, match="limit of 10 bytes"):
        read(tmp_path, b"1,2\n" * 3, limit=10)
