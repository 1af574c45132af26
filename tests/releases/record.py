"""Record the installed release in a folder beside this file, for `test_releases.py`.

From the root of the checkout: python -m tests.releases.record SOURCE, where SOURCE holds the
release's README, docs and model library.
"""

import json
import pickle
import shutil
import sys
from pathlib import Path

import household_abm as hh
from tests.examples import BLOCK
from tests.releases import stored, surface


def record(source, folder):
    (folder / "examples").mkdir(parents=True)
    for pattern in "README.md", "docs/*.md", "models/*/README.md":
        for page in source.glob(pattern):
            blocks = [found[0] for found in BLOCK.finditer(page.read_text(encoding="utf-8"))]
            if any("hh." in block or "household-abm " in block for block in blocks):
                name = page.parent.name if page.match("models/*/*") else page.stem
                text = "\n\n".join(blocks) + "\n"
                (folder / "examples" / f"{name}.md").write_text(text, encoding="utf-8")
    for file in *source.glob("models/*/scenario.toml"), *source.glob("models/*/model.py"):
        copy = folder / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)
    for name, lists in ("homes", surface.homes()), ("surface", surface.surface()):
        lines = (f" {json.dumps(key)}: {json.dumps(listed)}" for key, listed in lists.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    stored.sweep(folder / "sweep", rng=1)
    draws = stored.calibration(folder / "calibration").draws
    draws.to_csv(folder / "calibration_draws.csv", index=False)
    for lock in folder.glob("*/.lock"):
        lock.unlink()
    (folder / "values.pickle").write_bytes(pickle.dumps(stored.values()))


if __name__ == "__main__":
    record(Path(sys.argv[1]), Path(__file__).parent / hh.__version__)
