"""Ground whose every grade is known, and a drilling campaign that samples it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

_ASSAY_ERROR = 0.1  # relative, of generated ground; real grades have their own


@dataclass(frozen=True, eq=False)
class Ground:
    """Grades on a lattice of cells from the origin. A block is a whole number of cells."""

    cells: np.ndarray  # (x, y, z) grades in %, with NaN where there is no rock
    block_size: tuple[float, float, float]
    cells_in_block: tuple[int, int, int]
    cutoff: float  # the grade that pays for its processing
    dip: float = 90.0  # of the holes, which lean to the east
    assay_error: float = _ASSAY_ERROR
    samples: tuple[int, int, int] = (25, 42, 64)  # holes in a sparse, a fair and a close pattern

    @cached_property
    def blocks(self) -> np.ndarray:
        """(x, y, z) the mean of each block's cells, or NaN if it has none."""
        counts = np.array(self.cells.shape) // self.cells_in_block
        split = self.cells.reshape(np.column_stack([counts, self.cells_in_block]).ravel())
        known = np.isfinite(split).sum(axis=(1, 3, 5))
        return np.nansum(split, axis=(1, 3, 5)) / np.where(known, known, np.nan)

    @property
    def cell_size(self) -> np.ndarray:
        return np.divide(self.block_size, self.cells_in_block)


def drill(
    ground: Ground, holes: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Collars and assays: a jittered square pattern, then infill beside its richest fifth."""
    size, rock = ground.cell_size, np.isfinite(ground.cells).any(axis=2)
    extent = rock.shape * size[:2]
    spacing = np.sqrt(rock.mean() * extent.prod() / holes)
    counts = np.maximum(np.rint(extent / spacing), 1).astype(int)
    marks = np.indices(tuple(counts)).reshape(2, -1).T + 0.5
    marks = marks + rng.uniform(-0.25, 0.25, 2) + rng.uniform(-0.2, 0.2, marks.shape)
    places = marks / counts * extent
    cores = [_core(ground, place, rng) for place in places]
    metal = np.array([core["cu"].sum() for core in cores])
    for richest in np.argsort(-metal, kind="stable")[: sum(map(bool, map(len, cores))) // 5]:
        angle = rng.uniform(0, 2 * np.pi)
        beside = places[richest] + 0.45 * spacing * np.array([np.cos(angle), np.sin(angle)])
        cores.append(_core(ground, beside, rng))
    named = {f"H{number:03}": core for number, core in enumerate(cores) if len(core)}
    assay = pd.concat(named, names=["hole"]).reset_index("hole").reset_index(drop=True)
    collar = assay.drop_duplicates("hole")[["hole", "x", "y", "z"]]
    return collar.assign(azimuth=90.0, dip=ground.dip), assay[["hole", "from", "to", "cu"]]


def _core(ground: Ground, place: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """An assay for each level of cells that has rock. The hole passes `place` at half depth."""
    size, shape, dip = ground.cell_size, np.array(ground.cells.shape), np.radians(ground.dip)
    length, down = size[2] / np.sin(dip), np.array([np.cos(dip), 0.0, -np.sin(dip)])
    along = (np.arange(shape[2]) + 0.5 - shape[2] / 2) * length
    points = np.append(place, shape[2] * size[2] / 2) + np.outer(along, down)
    cells = np.floor(points / size).astype(int)
    inside = ((cells >= 0) & (cells < shape)).all(axis=1)
    grades = np.where(inside, ground.cells[tuple(cells.clip(0, shape - 1).T)], np.nan)
    grades = grades * np.exp(ground.assay_error * rng.standard_normal(len(grades)))
    grades /= np.exp(ground.assay_error**2 / 2)
    cut = np.flatnonzero(np.isfinite(grades))
    first = cut[0] if len(cut) else 0
    collar = dict(zip("xyz", points[first] - down * length / 2, strict=True))
    depths = {"from": (cut - first) * length, "to": (cut - first + 1) * length}
    return pd.DataFrame({**depths, "cu": grades[cut].round(4)}).assign(**collar)
