"""The wait for kernels on first use: each model's command with an empty cache, then a full one.

uv run benchmarks/cold_compile.py [MODEL ...]
"""

import os
import subprocess
import sys
import tempfile
from time import perf_counter

from household_abm.models import MODELS


def time_command(model: str, cache: str, *, compiles: bool) -> float:
    """Return the seconds that a short run takes in a new process."""
    command = [sys.executable, "-m", "household_abm", "run", model, "--seed", "1", "--until", "2"]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    start = perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    seconds = perf_counter() - start
    if done.returncode:
        raise SystemExit(done.stderr)
    if ("compiling" in done.stderr) != compiles:
        raise SystemExit(
            f"{model} {'did not announce a compile' if compiles else 'compiled again'}"
        )
    return seconds


def main() -> None:
    print(f"{'seconds':20}{'first run':>11}{'cached':>11}{'compiling':>11}")
    for model in sys.argv[1:] or MODELS:
        with tempfile.TemporaryDirectory() as cache:
            cold = time_command(model, cache, compiles=True)
            warm = time_command(model, cache, compiles=False)
        print(f"{model:20}{cold:11.1f}{warm:11.1f}{cold - warm:11.1f}", flush=True)


if __name__ == "__main__":
    main()
