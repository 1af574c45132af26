"""Every example in the docs runs, every link leads somewhere, and every public name is listed."""

import re
from pathlib import Path

import pytest

import household_abm as hh
from household_abm import viz
from tests.examples import BLOCK, run_examples

ROOT = Path(__file__).parent.parent
PATTERNS = "README.md", "CHANGELOG.md", "docs/*.md", "models/README.md", "models/*/README.md"
PAGES = [page for pattern in PATTERNS for page in sorted(ROOT.glob(pattern))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@every_page
def test_examples_run(page, tmp_path, monkeypatch):
    run_examples(page, ROOT / "models", tmp_path, monkeypatch)


def test_the_reference_lists_exactly_the_public_names():
    public = set(hh.__all__)
    for prefix, module in ("analysis", hh.analysis), ("theory", hh.theory), ("viz", viz):
        public |= {f"{prefix}.{name}" for name in module.__all__ if name not in hh.__all__}
    table = prose(ROOT / "docs" / "reference.md").split("\n## ")[1]
    assert set(re.findall(r"^\| \[`([\w.]+)`\]\(", table, re.MULTILINE)) == public
