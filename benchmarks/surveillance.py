"""Time cutting one region from a long table of a million rows, beside `pandas.read_csv`.

    uv run benchmarks/surveillance.py

One table is a case curve of 1,000 regions. The other has the layout of Google's mobility reports,
with 15 columns and with commas in the names of some regions.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import household_abm as hh
from household_abm.fitting.calibration.data import Data

REGIONS, DAYS = 1000, 1000
PLACES = "retail", "grocery", "parks", "transit", "workplaces", "residential"


def long_table() -> pd.DataFrame:
    """Return a row for each region and day."""
    dates = pd.date_range("2020-02-15", periods=DAYS).strftime("%Y-%m-%d")
    names = [f"Region {number}" for number in range(REGIONS)]
    return pd.DataFrame({"region": np.repeat(names, DAYS), "date": np.tile(dates, REGIONS)})


def mobility(rng: np.random.Generator) -> pd.DataFrame:
    """Return changes in percent, beside the many labels that Google gives each place."""
    rows = long_table()
    country = np.where(np.arange(len(rows)) < 5 * DAYS, "Korea, South", "Elsewhere")
    labels = {"country_code": "XX", "country": country, "sub_region_1": rows["region"]}
    labels |= dict.fromkeys(["sub_region_2", "metro_area", "iso_code", "fips_code"], "")
    labels |= {"place_id": "ChIJvRKrsd9IXj4RpwoIwFYv0zM", "date": rows["date"]}
    changes = {
        f"{place}_percent_change_from_baseline": rng.integers(-80, 40, len(rows))
        for place in PLACES
    }
    return pd.DataFrame(labels | changes)


def read_curve(path: Path) -> int:
    """Read one region's cases as `calibrate` does, and return their number of rows."""
    options = dict.fromkeys(["missing", "sheet", "day_first"])
    data = Data(path, None, None, None, None, None, where={"region": "Region 7"}, **options)
    return len(data.rows.times)


def read_factors(path: Path) -> int:
    """Read one region's mobility, and return its number of rows."""
    series = {
        "file": path,
        "where": {"sub_region_1": "Region 7"},
        "column": "workplaces_percent_change_from_baseline",
        "percent": "change",
    }
    return len(hh.ScaleLayer("work", series).factor)


def timed(work: Callable[[], object]) -> tuple[float, object]:
    """Return the seconds that some work takes, and its result."""
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def main() -> None:
    """Print the median of three readings of each table."""
    rng = np.random.default_rng(1)
    curve = long_table().assign(new_infections=rng.poisson(50, REGIONS * DAYS))
    tables = {"Case curve": (curve, read_curve), "Mobility": (mobility(rng), read_factors)}
    with tempfile.TemporaryDirectory() as folder:
        for name, (table, read) in tables.items():
            table.to_csv(path := Path(folder, f"{name}.csv"), index=False)
            pairs = []
            for _ in range(3):
                path.touch()  # so that no earlier reading is used again
                seconds, rows = timed(partial(read, path))
                assert rows == DAYS
                pairs.append((seconds, timed(partial(pd.read_csv, path))[0]))
            ours, theirs = np.median(pairs, axis=0)
            size = f"{len(table):,} rows, {path.stat().st_size / 1e6:.0f} MB"
            print(f"{name}, {size}: {ours:.2f} s, {ours / theirs:.1f} times pandas' time")


if __name__ == "__main__":
    main()
