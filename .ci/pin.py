"""Pin the tested versions in pyproject.toml: `python .ci/pin.py [--upgrade]`.

uv.lock names the registry it was resolved from, so it is not committed. Its versions are, as uv
constraints, which bind `uv run` in a checkout and nobody who installs the package.
"""

import argparse
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MARK = "# The tested versions. .ci/pin.py rewrites everything from this line on.\n"
EXPORT = ["uv", "export", "--all-groups", "--all-extras", "--no-emit-project", "--no-hashes"]


def main() -> None:
    parser = argparse.ArgumentParser(description="Pin the tested versions in pyproject.toml.")
    parser.add_argument("--upgrade", action="store_true", help="move to the newest allowed")
    upgrade = parser.parse_args().upgrade

    project = ROOT / "pyproject.toml"
    before = project.read_text(encoding="utf-8")
    head, mark, _ = before.partition(MARK)
    if not mark:
        raise SystemExit(f"pyproject.toml must end its [tool.uv] table with: {MARK}")
    try:
        # A fresh clone has no lock, so make one from the old pins before lifting them. This fails,
        # harmlessly, when a new requirement contradicts them.
        subprocess.run(["uv", "lock", "--quiet"], cwd=ROOT, check=False)
        project.write_text(head + MARK, encoding="utf-8")
        command = [*EXPORT, "--upgrade"] if upgrade else EXPORT
        exported = subprocess.check_output(command, cwd=ROOT, text=True)
    except BaseException:
        project.write_text(before, encoding="utf-8")
        raise
    pins = [line for line in exported.splitlines() if line[:1].isalnum()]
    # Its version differs by platform in a way that uv cannot resolve again from constraints.
    pins = [pin for pin in pins if not pin.startswith("setuptools==")]
    listed = "".join(f'    "{pin}",\n' for pin in pins)
    project.write_text(f"{head}{MARK}constraint-dependencies = [\n{listed}]\n", encoding="utf-8")
    print(f"Pinned {len(pins)} versions.")


if __name__ == "__main__":
    main()
