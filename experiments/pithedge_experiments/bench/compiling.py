"""What the engine's kernels cost the first time, and each later time."""

import os
import tempfile
import time
from unittest.mock import patch

import pandas as pd

from pithedge_experiments.bench.trial import Figures, apart, warm_up


def compile_time() -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        rows = [{"kernels": state, **apart(_toy, warm=False)} for state in ("compiled", "cached")]
    return pd.DataFrame(rows)


def _toy() -> Figures:
    started = time.perf_counter()
    warm_up()
    return {"seconds": round(time.perf_counter() - started, 1)}
