"""Triangles and lines, and where points lie against them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.errors import InputError

_NUDGE = np.array([2.3e-6, 1.7e-6])  # so that no vertical line meets an edge exactly


class Part(NamedTuple):
    """One layer of a drawing, or one element of a project."""

    triangles: np.ndarray  # (triangle, corner, xyz)
    lines: list[np.ndarray]  # each (point, xyz); a lone point is a line too


def fanned(faces: list[np.ndarray]) -> np.ndarray:
    """(triangle, corner, xyz) from convex faces, each (corner, xyz)."""
    fans = [face[[0, k - 1, k]] for face in faces for k in range(2, len(face))]
    return np.reshape(fans, (-1, 3, 3)).astype(float)


def lattice_triangles(nodes: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
    """Of (row, column, xyz) nodes: two for each square, or for each that has a `kept` node."""
    corners = (np.s_[:-1, :-1], np.s_[1:, :-1], np.s_[1:, 1:], np.s_[:-1, 1:])
    squares = np.stack([nodes[corner] for corner in corners], axis=2)
    if kept is not None:
        squares = squares[np.any([kept[corner] for corner in corners], axis=0)]
    return squares.reshape(-1, 4, 3)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)


@dataclass(frozen=True, eq=False)
class Shape:
    source: str  # for messages
    parts: dict[str, Part]

    @property
    def triangles(self) -> np.ndarray:
        return np.concatenate([part.triangles for part in self.parts.values()])

    @property
    def lines(self) -> list[np.ndarray]:
        return [line for part in self.parts.values() for line in part.lines]

    def open_edges(self) -> np.ndarray:
        """(edge, end, xyz) those that an odd number of triangles share."""
        corners, index = np.unique(
            self.triangles.reshape(-1, 3).round(3), return_inverse=True, axis=0
        )
        faces = index.reshape(-1, 3)
        edges = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        edges, counts = np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0, return_counts=True)
        return corners[edges[counts % 2 == 1]]

    @property
    def is_solid(self) -> bool:
        return bool(len(self.triangles)) and not len(self.open_edges())

    def contains(self, xyz: np.ndarray) -> np.ndarray:
        """(point,) of a closed solid: a line straight up from within leaves it once too often."""
        if not len(self.triangles):
            raise InputError(f"{self.source} has no faces; export the solid as a mesh")
        if hole := self._hole():
            raise InputError(f"{self.source} is {hole}. Close it, and export it again")
        return self._crossings(xyz)[0] % 2 == 1

    def heights(self, xyz: np.ndarray) -> np.ndarray:
        """(point,) of a triangulated surface, and infinite beyond its edge."""
        _, low, high = self._crossings(xyz)
        if np.count_nonzero(high - low > 0.01) > 0.05 * np.count_nonzero(np.isfinite(low)):
            names = ", ".join(name for name, part in self.parts.items() if len(part.triangles))
            solid = self._hole() or "a solid"
            raise InputError(
                f"{self.source} has more than one height at a place, so it is several surfaces "
                f"({names}), or {solid}. Name one layer, export one surface, or close the solid"
            )
        return low

    def points(self, most: int = 200_000) -> np.ndarray:
        """(point, xyz) on it. Large triangles get more, so that any triangulation follows them."""
        triangles = self.triangles
        if not len(triangles):
            return np.unique(np.concatenate(self.lines), axis=0)
        steps = int(np.clip(np.sqrt(most / 10 / len(triangles)), 1, 16))
        weights = [(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]
        spread = np.einsum("wc,tcx->twx", np.divide(weights, steps), triangles)
        return np.unique(spread.reshape(-1, 3).round(4), axis=0)

    def _hole(self) -> str | None:
        if not len(edges := self.open_edges()):
            return None
        where = ", ".join(f"{along:.10g}" for along in edges[0].mean(axis=0))
        count = f"{len(edges):,} edges have a face on one side only"
        return f"an open solid: {count}, the first at ({where})"

    def _crossings(self, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(point,) the faces over it, and the lowest and highest that its vertical line meets."""
        origin = np.append(xyz[0, :2], 0.0)
        points = xyz - origin + np.append(_NUDGE, 0.0)
        order = np.lexsort((points[:, 1], np.floor(points[:, 0] / (strip := _strip(points)))))
        found = np.empty((3, len(xyz)))
        found[:, order] = _cast(self.triangles - origin, points[order], strip)
        return found[0], found[1], found[2]


def _strip(points: np.ndarray) -> float:
    return max(float(np.ptp(points[:, 0])) / 256, 1e-3)


@njit(cache=True)
def _cast(triangles: np.ndarray, points: np.ndarray, strip: float) -> np.ndarray:
    """The points are sorted by strips of x, and within each by y."""
    found, strips, ys = (
        np.zeros((3, len(points))),
        np.floor(points[:, 0] / strip),
        points[:, 1].copy(),
    )
    found[1], found[2] = np.inf, -np.inf
    for face in triangles:
        (x, y, z), u, v = face[0], face[1] - face[0], face[2] - face[0]
        area = u[0] * v[1] - u[1] * v[0]
        first = np.searchsorted(strips, np.floor(face[:, 0].min() / strip))
        while area and first < len(points) and strips[first] * strip <= face[:, 0].max():
            last = np.searchsorted(strips, strips[first], side="right")
            low = first + np.searchsorted(ys[first:last], face[:, 1].min())
            for i in range(low, first + np.searchsorted(ys[first:last], face[:, 1].max())):
                dx, dy = points[i, 0] - x, points[i, 1] - y
                a, b = (dx * v[1] - dy * v[0]) / area, (dy * u[0] - dx * u[1]) / area
                if a >= 0 and b >= 0 and a + b <= 1:
                    height = z + a * u[2] + b * v[2]
                    found[0, i] += height > points[i, 2]
                    found[1, i], found[2, i] = min(found[1, i], height), max(found[2, i], height)
            first = last
    return found
