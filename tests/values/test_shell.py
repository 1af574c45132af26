import json
import shutil
import subprocess
import sys

import pytest

from household_abm.values import shell

WORDS = ["age[years]", "[/x]", "$x^$", "漢", "a b", "it's", 'k="v"', "%PATH%", "a,b", "", "a b\\"]


@pytest.mark.parametrize("name", ["sh", "bash"])
def test_a_posix_shell_passes_every_word_on(name, monkeypatch):
    if not shutil.which(name):
        pytest.skip(f"no {name}")
    monkeypatch.setattr(shell, "_users_shell", lambda: name)
    echo = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]
    assert json.loads(subprocess.check_output([name, "-c", shell.command(echo + WORDS)])) == WORDS


@pytest.mark.parametrize(
    ("word", "cmd", "powershell", "pwsh"),
    [
        ("--set", *["--set"] * 3),
        (r"C:\a\b.py:Model", *[r"C:\a\b.py:Model"] * 3),
        ("a b.py", *['"a b.py"'] * 3),
        ("rate=[1,2]", *['"rate=[1,2]"'] * 3),
        ("it's&", *['"it\'s&"'] * 3),
        ("", *['""'] * 3),
        ("$x^$'", '"$x^$\'"', "'$x^$'''", "'$x^$'''"),
        ('k="v"', '"k=""v"""', r"""'k=\"v\"'""", "'k=\"v\"'"),
        ("%PATH%", '^%"PATH"^%', "'%PATH%'", "'%PATH%'"),
        ("a,b\\", '"a,b\\\\"', "'a,b\\'", "'a,b\\'"),
    ],
)
def test_the_shells_of_windows(word, cmd, powershell, pwsh, monkeypatch):
    for name, expected in ("cmd", cmd), ("powershell", powershell), ("pwsh", pwsh):
        monkeypatch.setattr(shell, "_users_shell", lambda name=name: name)
        assert shell.command(["run", word]) == f"run {expected}"
