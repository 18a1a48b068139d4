import os
from pathlib import Path

import pytest

from pithedge_experiments.config import registry


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets."""
    if not os.environ.get("PITHEDGE_DATA"):
        pytest.skip("PITHEDGE_DATA is not set")
    return Path(os.environ["PITHEDGE_DATA"])


@pytest.fixture(autouse=True)
def forgotten_plugins():
    yield
    registry.ENTRIES.clear()
    registry.FILES.clear()
