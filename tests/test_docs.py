"""Every example in the docs runs, every link leads somewhere, and every public name is listed."""

import re
import shlex
import shutil
import sys
from pathlib import Path
from types import ModuleType

import pytest

import household_abm as hh
from household_abm import viz
from household_abm.cli import main

ROOT = Path(__file__).parent.parent
PATTERNS = "README.md", "docs/*.md", "models/README.md", "models/*/README.md"
PAGES = [page for pattern in PATTERNS for page in sorted(ROOT.glob(pattern))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(block):
    """Yield the arguments of a shell block's `household-abm` lines, but for `serve`."""
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["household-abm"] and words[1:2] != ["serve"]:
            yield words[1:]


@every_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@every_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    shutil.copytree(ROOT / "models", "models")  # Commands are written for the root of a clone.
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


def test_the_reference_lists_exactly_the_public_names():
    public = set(hh.__all__)
    for prefix, module in ("analysis", hh.analysis), ("theory", hh.theory), ("viz", viz):
        public |= {f"{prefix}.{name}" for name in module.__all__ if name not in hh.__all__}
    table = prose(ROOT / "docs" / "reference.md").split("\n## ")[1]
    assert set(re.findall(r"^\| \[`([\w.]+)`\]\(", table, re.MULTILINE)) == public
