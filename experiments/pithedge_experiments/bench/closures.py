"""Ultimate pits, beside pymineflow."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from pithedge import Slope, read_minelib
from pithedge.mine.precedence import Precedence
from pithedge.mine.slopes import slope_precedence
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge_experiments.bench.trial import Figures, apart, data_file, has_peer

# Published values: MineLib (Espinoza et al. 2013), and MineFlow (Matthew Deutsch).
MINELIB = {"newman1": 26_086_899, "kd": 652_195_037, "marvin": 1_415_655_436, "p4hd": 293_373_256}
MINEFLOW = {
    "sim2d76": ("sim2d76.dat", (75, 1, 40), 295_932),
    "bauxitemed": ("bauxitemed.dat", (120, 120, 26), 28_416_592),
    "cucase": ("cucase.dat.gz", (170, 215, 50), 19_175_685),
}
REPEATS = 5


def ultimate_pits() -> pd.DataFrame:
    rows = []
    for name, published in MINELIB.items():
        path = data_file("minelib", name, f"{name}.upit")
        rows.append({"pit": name, "published": published, **apart(_listed, path)})
    peer = has_peer("pymineflow")
    for name, (_, _, published) in MINEFLOW.items():
        rows.append({"pit": name, "published": published, **apart(_gridded, name)})
        if peer:
            theirs = apart(_pymineflow, name, warm=False)
            rows[-1] |= {f"peer_{key}": theirs[key] for key in ("value", "seconds")}
            rows[-1]["times_faster"] = round(theirs["seconds"] / rows[-1]["seconds"], 2)
    return pd.DataFrame(rows)


def grid_values(name: str) -> np.ndarray:
    """(z, y, x) block values of one of MineFlow's models."""
    file, shape, _ = MINEFLOW[name]
    return np.loadtxt(data_file("mineflow", file)).reshape(shape[::-1])


def grid_precedence(shape: tuple[int, ...]) -> Precedence:
    """45° over 8 benches, on a full (z, y, x) grid of cubes."""
    cells = np.indices(shape, dtype=np.int32).reshape(3, -1)[::-1].T
    return slope_precedence(cells, (1, 1, 1), Slope(45, benches=8))


def _listed(path: Path) -> Figures:
    instance = read_minelib(path)
    values = instance.profit[:, 0].copy()
    return _timed(lambda: values[maximum_closure(values, instance.precedence)].sum())


def _gridded(name: str) -> Figures:
    """The time includes making the precedences, as the peer's does."""
    grid = grid_values(name)
    values = grid.ravel()
    return _timed(lambda: values[maximum_closure(values, grid_precedence(grid.shape))].sum())


def _pymineflow(name: str) -> Figures:
    from pymineflow import Pit

    values, (nx, ny, nz) = grid_values(name).ravel().astype(np.int64), MINEFLOW[name][1]
    slope: Figures = {
        "pattern": "minsearch",
        "slope_deg": 45,
        "n_benches": 8,
        "block_size": (1, 1, 1),
    }
    return _timed(lambda: Pit(nx, ny, nz, values, **slope).solve()[1])


def _timed(work: Callable[[], float]) -> Figures:
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - started)
    return {"value": round(value), "seconds": float(f"{np.median(times):.3g}")}
