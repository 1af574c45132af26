"""Run the code blocks of a page, as a reader would."""

import re
import shlex
import shutil
import sys
from pathlib import Path
from types import ModuleType

import household_abm as hh
from household_abm.cli import main

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands(block):
    """Yield the arguments of a shell block's `household-abm` lines, but for `serve`."""
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["household-abm"] and words[1:2] != ["serve"]:
            yield words[1:]


def run_examples(page, library, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    shutil.copytree(library, "models")  # Commands are written for the root of a clone.
    module = ModuleType("documented")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        # A block whose first line is a comment with a file's name is that file.
        named = re.match(r"# ([\w-]+\.\w+)\n", block)
        if named or language == "toml":
            path = Path(named[1] if named else "unnamed.toml")
            path.write_text(block, encoding="utf-8")
            if language == "toml":
                hh.read_scenario(path, code=list(Path().glob("*.py"))).build()
        elif language == "python":
            exec(compile(block, str(page), "exec"), vars(module))
        elif language == "sh":
            for arguments in commands(block):
                assert main(arguments) == 0, shlex.join(arguments)
