import os
from pathlib import Path

import pytest

if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    # Two processes that write one numba cache at the same moment can corrupt its index.
    os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parent / "__pycache__" / f"numba-{worker}")


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets."""
    if not os.environ.get("PITHEDGE_DATA"):
        pytest.skip("PITHEDGE_DATA is not set")
    return Path(os.environ["PITHEDGE_DATA"])
