"""What drillhole collars say of the ground surface, where there is no survey of it.

Heights are in the unit of the coordinates, and the thresholds suit both metres and feet.
"""

import heapq

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

_STEEPEST = np.tan(np.radians(55))  # neither hills nor a pit's walls stand steeper for long
_STEEP = np.tan(np.radians(22))
_BENCH = 10.0  # a step that any two collars may have between them
_HOLLOW = 30.0  # deeper than the hollows that chance leaves among collars on rough ground
_NEIGHBOURS = 32


def underground(xyz: np.ndarray, dips: np.ndarray) -> np.ndarray:
    """(collar,) whether it is too far beneath two others, or beside a hole that goes up.

    One higher collar is not enough, since its elevation may be the one that is wrong.
    """
    below = _overlooked(xyz, _STEEPEST) >= 2
    if (upward := dips < -20).any():
        below |= KDTree(xyz[upward]).query(xyz)[0] <= _BENCH
    return below


def doubtful(surface: np.ndarray, below: np.ndarray) -> np.ndarray:
    """(surface collar,) whether it may be underground too, given the collars `below` that are.

    It is so in a deep, steep hollow with no way out, and level with underground collars that are
    much nearer to it than higher ground is.
    """
    found = (_depth_in_hollow(surface) > _HOLLOW) & (_overlooked(surface, _STEEP) >= 2)
    if len(below) and len(surface):
        distance, nearest = KDTree(below).query(surface)
        for i in np.flatnonzero(abs(surface[:, 2] - below[nearest, 2]) <= _BENCH):
            higher = surface[surface[:, 2] > surface[i, 2] + _HOLLOW]
            reach = np.linalg.norm(higher - surface[i], axis=1)
            found[i] |= len(higher) >= 2 and distance[i] < reach.min()
    return found


def spikes(xyz: np.ndarray) -> np.ndarray:
    """(collar,) whether it stands too far above two others."""
    return _overlooked(xyz * [1, 1, -1], _STEEPEST) >= 2


def ground_of(collars: pd.DataFrame) -> pd.DataFrame:
    """Points x, y, z to triangulate: the collars, and a ring around them where the ground levels.

    Without the ring, the thin triangles along the collars' outline would stand as cliffs. Its
    heights are kriged with a linear variogram, which follows the nearest collars and no trend.
    """
    points = collars.groupby(["x", "y"], as_index=False)["z"].mean()
    if len(points) < 2:
        return points
    corner = points[["x", "y"]].min().to_numpy()
    xy, z = points[["x", "y"]].to_numpy() - corner, points["z"].to_numpy()
    step = max(np.median(KDTree(xy).query(xy, 2)[0][:, 1]), xy.max() / 20)
    circle = step * np.exp(2j * np.pi * np.arange(16) / 16)
    around = (xy[:, :1] + 1j * xy[:, 1:] + circle).ravel()
    outline = around[ConvexHull(np.column_stack([around.real, around.imag])).vertices]
    outline = np.roll(outline, -int(np.argmin(outline)))
    outline = np.append(outline, outline[0])
    along = np.append(0, np.cumsum(abs(np.diff(outline))))
    stops = np.linspace(0, along[-1], int(2 * along[-1] / step), endpoint=False)
    ring = np.column_stack([np.interp(stops, along, part) for part in (outline.real, outline.imag)])
    kriged = RBFInterpolator(xy, z, min(_NEIGHBOURS, len(z)), step / 100, "linear", degree=0)(ring)
    rim = np.column_stack([ring + corner, kriged.clip(z.min(), z.max())]).round(6)
    return pd.concat([points, pd.DataFrame(rim, columns=["x", "y", "z"])], ignore_index=True)


def _overlooked(xyz: np.ndarray, slope: float) -> np.ndarray:
    """(collar,) the number of drill sites that stand above it by more than the slope allows."""
    counts = np.zeros(len(xyz), int)
    if not len(xyz):
        return counts
    sites = xyz[np.unique(np.round(xyz / _BENCH), axis=0, return_index=True)[1]]
    for rows in np.array_split(np.arange(len(xyz)), len(xyz) * len(sites) // 2_000_000 + 1):
        x, y, rise = (sites[:, axis] - xyz[rows, axis, None] for axis in range(3))
        counts[rows] = (rise > _BENCH + slope * np.hypot(x, y)).sum(axis=1)
    return counts


def _depth_in_hollow(xyz: np.ndarray) -> np.ndarray:
    """(collar,) how deep water could stand on it: the priority flood of Barnes and others, 2014."""
    if len(xyz) < 4:
        return np.zeros(len(xyz))
    try:
        mesh = Delaunay(xyz[:, :2] - xyz[0, :2])
    except QhullError:
        return np.zeros(len(xyz))
    starts, neighbours = mesh.vertex_neighbor_vertices
    level = np.full(len(xyz), np.nan)
    shore = sorted((xyz[i, 2], i) for i in np.unique(mesh.convex_hull))
    while shore:
        height, i = heapq.heappop(shore)
        if np.isnan(level[i]):
            level[i] = height
            for j in neighbours[starts[i] : starts[i + 1]]:
                heapq.heappush(shore, (max(height, xyz[j, 2]), j))
    return np.nan_to_num(level - xyz[:, 2])
