"""Public data that is dense enough to stand for the truth. docs/data.md has the credits."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.spatial import KDTree

from pithedge_experiments.bench.trial import data_file
from pithedge_experiments.bench.truth.ground import Ground


def marvin(rng: Generator) -> Ground:
    """The copper of MineLib's Marvin, cropped to its ore and a margin."""
    cells = _minelib("marvin", 6)[10:40, 16:46, :15]
    return Ground(cells, (30.0, 30.0, 30.0), (1, 1, 1), cutoff=0.35, assay_error=0.0)


def kd(rng: Generator) -> Ground:
    """MineLib's kd: a part of its length, 36 blocks long."""
    start = rng.integers(0, 25)
    cells = _minelib("kd", 7)[start : start + 36, :34]
    return Ground(cells, (20.0, 20.0, 15.0), (1, 1, 1), cutoff=0.55, assay_error=0.0)


def bingham(rng: Generator) -> Ground:
    """A part of Bingham Canyon's blastholes, 2,000 ft long. A cell has its nearest one's grade."""
    start = 4 * rng.integers(4, 22)
    cells = _blastholes()[start : start + 100]
    return Ground(cells, (24.0, 24.0, 15.0), (4, 4, 1), cutoff=0.35, assay_error=0.0)


def walker_lake(rng: Generator) -> Ground:
    """The exhaustive V, in thousands of ppm, as one bench."""
    return Ground(
        _walker_lake(),
        (10.0, 10.0, 10.0),
        (10, 10, 1),
        0.25,
        assay_error=0.0,
        samples=(60, 120, 240),
    )


@cache
def _minelib(name: str, column: int) -> np.ndarray:
    rows = np.loadtxt(data_file("minelib", name, f"{name}.blocks"))
    return _lattice(rows[:, 1:4].astype(int), rows[:, column])


@cache
def _walker_lake() -> np.ndarray:
    table = pd.read_csv(data_file("walker_lake", "truth.csv"))
    return _lattice(table[["X", "Y"]].assign(Z=1).to_numpy() - 1, table["V"].to_numpy() / 1000)


@cache
def _blastholes() -> np.ndarray:
    """Cells of 20 × 20 × 50 ft. Those over 25 ft from a blasthole on their bench are not rock."""
    holes = pd.read_csv(data_file("bingham", "blastholes.csv")).dropna(subset="PL_CU")
    bench = np.rint((holes["RL"] - 115) / 50)
    places = (np.indices((200, 44)).reshape(2, -1).T + 0.5) * 20 + [0, -48]
    cells = np.full((200, 44, 9), np.nan)
    for level in range(9):
        on_it = holes[bench == level]
        distance, nearest = KDTree(on_it[["EAST", "NORTH"]]).query(places)
        grades = np.where(distance < 25, on_it["PL_CU"].to_numpy()[nearest], np.nan)
        cells[..., level] = grades.reshape(200, 44)
    return cells


def _lattice(indices: np.ndarray, grades: np.ndarray) -> np.ndarray:
    cells = np.full(indices.max(axis=0) + 1, np.nan)
    cells[tuple(indices.T)] = grades
    return cells
