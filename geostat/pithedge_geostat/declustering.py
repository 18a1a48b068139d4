"""How far apart the samples are, and how much ground each stands for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, Delaunay, KDTree

from pithedge_geostat.samples import coordinates
from pithedge_geostat.variogram import three_lengths


def core(xyz: np.ndarray) -> np.ndarray:
    """The points without any stragglers, which would inflate the extent of the rest."""
    distance = np.linalg.norm(xyz - np.median(xyz, axis=0), axis=1)
    return xyz[distance <= 5 * np.quantile(distance, 0.9)]


def spacing(samples: pd.DataFrame, share: float = 0.5) -> float:
    """The typical distance between holes, weighted by ground so that clusters count for little.

    It is the side of the square pattern that leaves a `share` of the ground as near to a sample as
    that share of the samples' convex hull is.
    """
    xyz = core(coordinates(samples))
    centred = xyz - xyz.mean(axis=0)
    _, spread, directions = np.linalg.svd(centred, full_matrices=False)
    points = centred @ directions[spread > 1e-6 * spread[0]].T
    if points.shape[1] < 2:
        return float(np.ptp(points) / len(points)) if points.size else 1.0
    corners = points[ConvexHull(points, qhull_options="QJ").vertices]
    simplices = corners[Delaunay(corners, qhull_options="QJ").simplices]
    volumes = np.abs(np.linalg.det(simplices[:, 1:] - simplices[:, :1]))
    rng = np.random.default_rng(0)
    chosen = simplices[rng.choice(len(volumes), 4000, p=volumes / volumes.sum())]
    probes = np.einsum("pc,pcd->pd", rng.dirichlet(np.ones(chosen.shape[1]), 4000), chosen)
    return float(np.sqrt(np.pi / share) * np.quantile(KDTree(points).query(probes)[0], share))


def sparse_spacing(samples: pd.DataFrame) -> float:
    """The spacing of the first, wide pattern of holes, before any infill."""
    return spacing(samples, np.pi / 4)


def decluster(samples: pd.DataFrame, cell: Sequence[float] | float | None = None) -> pd.DataFrame:
    """The samples with a column `weight`, of mean 1, that gives each occupied cell an equal say.

    The weights are averaged over 32 origins of the cells. The default cell is a cube as wide as
    the spacing of the samples where they are sparse.
    """
    from scipy.stats import qmc  # slow to import, and a study of ready blocks does not need it

    size = three_lengths(sparse_spacing(samples) if cell is None else cell, "the declustering cell")
    xyz = coordinates(samples)
    scaled = (xyz - xyz.min(axis=0)) / size
    lengths = samples["length"].to_numpy(float) if "length" in samples else np.ones(len(xyz))
    total = np.zeros(len(xyz))
    for shift in qmc.Halton(3, scramble=False).random(32):
        cells = (scaled + shift).astype(np.int64)
        extent = cells.max(axis=0) + 1
        number = pd.factorize(cells[:, 0] + extent[0] * (cells[:, 1] + extent[1] * cells[:, 2]))[0]
        counts = np.bincount(number, lengths)
        total += lengths / (counts[number] * len(counts))
    return samples.assign(weight=total / total.mean())
