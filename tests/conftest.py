from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

MARKED_FOLDERS = {"browser": pytest.mark.browser, "validation": pytest.mark.slow}


def pytest_itemcollected(item):
    if mark := MARKED_FOLDERS.get(Path(item.path).parent.name):
        item.add_marker(mark)
