import pytest

import household_abm as hh

BALL = 'format = 1\nmodel = "ball-sir"\n'
GENERAL = """format = 1
population = { households = 5 }
disease = { type = "sir", infectious_period = 1 }
[[layers]]
type = "household"
rate = 1
"""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "format = 1"),
        ("format = 2\nnew = 1", "format 2.*upgrade"),
        ("format = true", "whole number"),
        ("format = 1\nhouseholds = 5", 'model = "ball-sir"'),
        ("format = 1", "needs population"),
        ('format = 1\nmodel = "bal-sir"', "'ball-sir'"),
        (BALL + "netwrk_rate = 1", "'netwrk_rate'; did you mean 'network_rate'"),
        (BALL + "sed = 1", "'seed'"),
        (BALL + "rng = 1", "as seed"),
        (BALL + "seed = -1", "seed must"),
        (BALL + "until = 12:30:00", "until is a time of day"),
        (BALL + "degree = poisson(8)", "line 3.*needs quotes"),
        (BALL + "degree = “poisson(8)”", "plain quote"),
        (BALL + 'composition = "gone.csv"', "gone.csv"),
        (BALL + 'model_reporters = { a = "clock" }', "Python object"),
        (BALL + 'agent_class = "os:system"', "file.py:Class"),
        (BALL + "a" + ".a" * 10_000 + " = 1", "nested"),
        (BALL + "a = " + "[" * 5000 + "]" * 5000, "nested"),
        (BALL + "#" * 1_000_000, "1,000,000 bytes"),
        (GENERAL + "size_exponant = 1", "layers.*'size_exponent'"),
        (GENERAL + "seed = 1", "above the first"),
    ],
    ids=lambda value: value[-25:],
)
def test_errors_name_the_file_and_the_cause(content, message, tmp_path):
    (path := tmp_path / "a.toml").write_text(content, encoding="utf-8")
    with pytest.raises(hh.InputError, match=rf"a\.toml: .*{message}"):
        hh.read_scenario(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end, tmp_path):
    content = "# a comment\n" + GENERAL + 'name = "ménage"\n'
    (path := tmp_path / "a.toml").write_bytes(content.replace("\n", end).encode(encoding))
    layer = {"type": "household", "rate": 1, "name": "ménage"}
    assert hh.read_scenario(path).parameters["layers"] == [layer]


def test_a_code_page_is_not_guessed(tmp_path):
    (path := tmp_path / "a.toml").write_bytes((BALL + "# é").encode("cp1252"))
    with pytest.raises(hh.InputError, match="line 3 is not UTF-8"):
        hh.read_scenario(path)


@pytest.mark.parametrize(
    "content",
    [
        'format = 1\nmodel = "own.py:A"',
        BALL + 'agent_class = "own.py:A"',
        BALL + 'agent_class = { person = "own.py:A" }',
        BALL + 'interventions = [{ type = "own.py:A" }]',
    ],
)
def test_only_the_named_file_runs(content, tmp_path, monkeypatch):
    (folder := tmp_path / "theirs").mkdir()
    (folder / "a.toml").write_text(content)
    for place in tmp_path, folder:
        (place / "own.py").write_text("raise RuntimeError('ran')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for code in (), "own.py":
        with pytest.raises(hh.InputError, match=r"--code theirs/own\.py"):
            hh.read_scenario("theirs/a.toml", code=code)
    with pytest.raises(RuntimeError, match="ran"):
        hh.read_scenario("theirs/a.toml", code="theirs/own.py")
