"""Finding the grid that the rows of a block model lie on.

A bearing is that of the grid's y axis, in degrees clockwise from north. Each row is a box, with a
centroid and sides, that must lie within one cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

SLACK = 0.02  # of a block's side: what the rounding of coordinates may account for


@dataclass(frozen=True, eq=False)
class Lattice:
    """A grid without bounds, and where some rows fall on it."""

    corner: np.ndarray  # (3,) of any one cell, in the user's coordinates
    bearing: float
    size: np.ndarray  # (3,)
    xyz: np.ndarray  # (row, 3)
    sides: np.ndarray  # (row, 3)
    guessed: str = ""  # the axes along which other corners would fit the rows as well

    @cached_property
    def positions(self) -> np.ndarray:
        """(row, 3) in cells from the corner."""
        return turned(self.xyz - self.corner, self.bearing) / self.size

    @cached_property
    def overhang(self) -> np.ndarray:
        """(row,) how far it reaches out of its cell, in cells."""
        reach = abs(self.positions % 1 - 0.5) + self.sides / self.size / 2
        return (reach.max(axis=1) - 0.5).clip(min=0)

    @property
    def astray(self) -> np.ndarray:
        return self.overhang > SLACK

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """(cell, 3) in the user's coordinates."""
        return (self.corner + turned((cells + 0.5) * self.size, -self.bearing)).round(6)


def turned(xyz: np.ndarray, bearing: float) -> np.ndarray:
    """(…, 3) offsets along the axes of a grid that has this bearing. Its negative turns back."""
    if not bearing:
        return xyz
    sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.stack([x * cos - y * sin, x * sin + y * cos, z], axis=-1)


def best_lattice(
    xyz: np.ndarray,
    sides: np.ndarray,
    size: np.ndarray,
    hint: float | None,
    corner: np.ndarray | None,
) -> Lattice:
    """The one with the fewest rows astray. The file's own bearing and corner are tried first."""
    best = None
    for bearing in _bearings(xyz, sides, size, hint):
        lattice = lattice_at(xyz, sides, size, bearing, corner)
        if lattice.overhang.max() > 1e-6 and (turn := _remaining_turn(lattice)) != bearing:
            closer = lattice_at(xyz, sides, size, turn, corner)
            lattice = closer if closer.overhang.sum() < lattice.overhang.sum() / 2 else lattice
        # A turn must explain the model, and not just happen to suit a few more of its rows.
        if best is None or lattice.astray.sum() < min(best.astray.sum(), 0.2 * len(xyz)):
            best = lattice
        if not best.astray.any():
            break
    assert best is not None
    return best


def lattice_at(
    xyz: np.ndarray, sides: np.ndarray, size: np.ndarray, bearing: float, corner: np.ndarray | None
) -> Lattice:
    """The faces of the cells are put where they cut the fewest rows; in a tie, at `corner`."""
    low = (turned(xyz - xyz[0], bearing) - sides / 2) / size
    liked = low.min(axis=0) if corner is None else turned(corner - xyz[0], bearing) / size
    found = [_face(low[:, i], sides[:, i] / size[i], liked[i]) for i in range(3)]
    faces = np.array([face for face, _ in found])
    guessed = "".join(axis for axis, (_, tied) in zip("xyz", found, strict=True) if tied)
    origin = xyz[0] + turned(faces * size, -bearing)
    return Lattice(origin, bearing, size, xyz, sides, guessed if corner is None else "")


def _face(low: np.ndarray, length: np.ndarray, liked: float) -> tuple[float, bool]:
    """Along one axis and in cells: where a face lies, and whether that was one choice of many."""
    spans = np.rint(low % 1 * 1e4) % 1e4 * 1e5 + np.rint(length * 1e4)
    counts = pd.Series(spans).value_counts(sort=False).nlargest(1500)
    starts, lengths = (part / 1e4 for part in np.divmod(counts.index.to_numpy(), 1e5))
    faces = np.concatenate([[liked], starts, starts + lengths])
    overhang = abs((starts + lengths / 2 - faces[:, None]) % 1 - 0.5) + lengths / 2 - 0.5
    cut = np.clip(overhang - 3e-4, 0, 2 * SLACK) @ counts.to_numpy()
    # Where rounding alone makes rows overhang, each of several faces is as good as the least cut.
    fitting = faces[(cut <= cut.min()) | ((cut <= 2 * cut.min()) & (overhang.max(1) < SLACK / 4))]
    misses = _wrapped(np.concatenate([low, low + length]) - fitting[0])
    near = misses[abs(misses) < SLACK / 4]
    face = fitting[0] + (np.median(near) if near.size else 0.0)
    return float(face), bool((abs(_wrapped(fitting - face)) > 2 * SLACK).any())


def _bearings(
    xyz: np.ndarray, sides: np.ndarray, size: np.ndarray, hint: float | None
) -> Iterator[float]:
    if hint:
        yield hint
    yield 0.0
    commonest = pd.DataFrame(sides[:, :2]).value_counts().index[0]
    for step in dict.fromkeys([tuple(size[:2]), commonest]):
        alike = np.isclose(sides[:, :2], step, rtol=SLACK).all(axis=1)
        plan = pd.DataFrame(xyz[alike, :2]).drop_duplicates().to_numpy()
        # The sides of a sub-block may be rounded, but it is a whole part of its parent.
        exact = size[:2] / np.rint(size[:2] / step)
        spacing = np.where(np.isclose(exact, step, rtol=SLACK), exact, step)
        for rough, start in _rough_bearings(plan, spacing):
            yield _refined(plan - plan[start], spacing, rough)


def _rough_bearings(plan: np.ndarray, step: np.ndarray) -> Iterator[tuple[float, int]]:
    """From pairs of points a few whole steps apart, each with one point of such a pair."""
    if len(plan) < 3:
        return
    some = np.arange(0, len(plan), len(plan) // 1000 + 1)
    _, near = KDTree(plan).query(plan[some], k=min(5, len(plan)))
    start, offsets = np.repeat(some, near.shape[1]), (plan[near] - plan[some, None]).reshape(-1, 2)
    steps = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2)]) * step
    pair, kind = np.nonzero(abs(np.hypot(*offsets.T)[:, None] / np.hypot(*steps.T) - 1) < 2 * SLACK)
    angles = np.degrees(np.arctan2(*offsets[pair].T) - np.arctan2(*steps[kind].T))
    angles = 90 * _wrapped(angles / 90)
    for _ in range(3):
        if not angles.size:
            return
        mode = pd.Series(angles.round()).value_counts().index[0]
        misses = 90 * _wrapped((angles - mode) / 90)
        close = abs(misses) < 2
        rough = mode + float(np.median(misses[close]))
        # A quarter turn makes no odds to square blocks, and to others only one of the two fits.
        for bearing in (rough, rough - 90 if rough > 0 else rough + 90):
            yield bearing, start[pair[close]][close.sum() // 2]
        angles, pair = angles[~close], pair[~close]


def _refined(plan: np.ndarray, step: np.ndarray, bearing: float) -> float:
    """By least squares over ever more of the plan, so that no point is put in the wrong cell."""
    points, distance = np.column_stack([plan, np.zeros(len(plan))]), np.hypot(*plan.T)
    radius, error = 2.0 * step.max(), 0.0
    while True:
        local = turned(points[distance <= radius], bearing)[:, :2]
        nodes = np.rint(local / step) * step
        sound = (abs(local - nodes) < 0.2 * step).all(axis=1)
        local, nodes = (part[sound] - part[sound].mean(axis=0) for part in (local, nodes))
        if spread := (nodes**2).sum():
            twist = (local[:, 0] * nodes[:, 1] - local[:, 1] * nodes[:, 0]).sum()
            bearing += np.degrees(np.arctan2(twist, (local * nodes).sum()))
            error = np.degrees(np.sqrt(((local - nodes) ** 2).mean() / spread))
        if radius >= distance.max():
            break
        radius *= 3
    return _rounded(bearing, error)


def _remaining_turn(lattice: Lattice) -> float:
    """The bearing that best lines up with the faces of the cells those edges that are near one."""
    twist = spread = squares = count = 0.0
    for axis, sign in ((0, 1), (1, -1)):
        middle, half = lattice.positions[:, axis], lattice.sides[:, axis] / lattice.size[axis] / 2
        misses = _wrapped(np.concatenate([middle - half, middle + half]))
        if (near := abs(misses) < SLACK).any():
            lever = np.tile(lattice.positions[:, 1 - axis] * lattice.size[1 - axis], 2)[near]
            lever, misses = lever - lever.mean(), misses[near] * lattice.size[axis]
            twist, spread = twist + sign * lever @ misses, spread + lever @ lever
            squares, count = squares + misses.var() * len(misses), count + len(misses)
    if spread < 1e-9:
        return lattice.bearing
    error = np.sqrt(max(squares - twist**2 / spread, 0) / count / spread)
    return _rounded(lattice.bearing + np.degrees(twist / spread), np.degrees(error))


def _rounded(bearing: float, error: float) -> float:
    """People choose round bearings."""
    rounded = (round(float(bearing), digits) for digits in range(9))
    return next(short for short in rounded if abs(short - bearing) <= 3 * error + 1e-8) + 0.0


def _wrapped(turns: np.ndarray) -> np.ndarray:
    """Into −0.5 to 0.5."""
    return turns - np.rint(turns)
