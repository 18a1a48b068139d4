"""Wall slopes, and the precedences that they put on a grid of blocks."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numba import njit

from pithedge.errors import InputError
from pithedge.mine.precedence import Precedence
from pithedge.mine.walls import USUAL_BENCHES, Wall

log = logging.getLogger(__name__)

Angle = float | Mapping[float, float]  # degrees from horizontal, or azimuth → degrees


@dataclass(frozen=True)
class Slope:
    """A block requires all the rock whose centre is in its cone, up to `benches` above it.

    Without `benches`, it reaches as high as keeps the walls within 1° of the angle, whatever the
    blocks' shape. A number that leaves them steeper is logged as a warning, with the real angle.

    `angle` is one number, or one for each of several azimuths (degrees clockwise from north, from
    the block towards the wall), between which it varies linearly. `by_rock` gives other angles to
    the cones that stand on blocks of some rock types. A `pattern` replaces the angles: "1:5" is
    the block above and its four neighbours, and "1:9" adds the corners.
    """

    angle: Angle = 45.0
    benches: int | None = None
    pattern: Literal["1:5", "1:9"] | None = None
    by_rock: Mapping[str, Angle] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for angle in (self.angle, *self.by_rock.values()):
            angles = list(_by_azimuth(angle).values())
            if not angles or not all(0 < degrees <= 90 for degrees in angles):
                raise InputError(f"a slope angle is above 0 and at most 90 degrees, not {angle}")
        if self.benches is not None and self.benches < 1:
            raise InputError("a slope needs at least one bench")
        if self.pattern not in (None, "1:5", "1:9"):
            raise InputError(f"the slope pattern is '1:5' or '1:9', not {self.pattern!r}")
        if self.pattern and self.by_rock:
            raise InputError("a slope has a pattern or angles by rock type, not both")


def slope_precedence(
    cells: np.ndarray,
    size: tuple[float, float, float],
    slope: Slope,
    rock: np.ndarray | None = None,
    bearing: float = 0.0,
) -> Precedence:
    """The fewest arcs that hold the slope among blocks at `cells` (block, 3), through any air."""
    kind = _rock_kinds(slope, rock, len(cells))
    shape = _shape(cells)
    grid = np.full(shape[::-1], -1, dtype=np.int32)
    grid[cells[:, 2], cells[:, 1], cells[:, 0]] = np.arange(len(cells))
    if np.count_nonzero(grid >= 0) < len(cells):
        raise InputError("two blocks have the same centroid; remove one")

    if caution := steeper_walls(cells, size, slope, bearing):
        log.warning(caution)
    cones = _cones(slope, size, shape, bearing)
    centre = np.array([0, cones.shape[2] // 2, cones.shape[3] // 2])
    steps = [np.argwhere(cone) - centre for cone in cones]
    steps = [step[np.lexsort((-np.abs(step).sum(axis=1), step[:, 0]))] for step in steps]
    essential = [step[_essential(step, cone)] for step, cone in zip(steps, cones, strict=True)]
    pointers = np.cumsum([0, *map(len, essential + steps)])
    stacked = np.ascontiguousarray(np.concatenate(essential + steps))
    return Precedence(*_arcs(grid, kind, cones, stacked, pointers))


def steeper_walls(
    cells: np.ndarray, size: tuple[float, float, float], slope: Slope, bearing: float = 0.0
) -> str | None:
    """What to tell a user whose own `benches` do not hold the angle on these blocks."""
    if slope.pattern or slope.benches is None:
        return None
    found = []
    places = ["", *(f" in {rock}" for rock in slope.by_rock)]
    for place, wall in zip(places, _walls(slope, size, _shape(cells), bearing), strict=True):
        if steepest := wall.too_steep(slope.benches):
            real, asked, azimuth = steepest
            towards = f" towards azimuth {azimuth:.0f}°" if wall.varies else ""
            found.append(f"{real:.1f}°{place}{towards}, where {round(asked, 1):g}° is asked for")
    if not found:
        return None
    sides = " × ".join(f"{side:g}" for side in size)
    return (
        f"With benches: {slope.benches} on blocks of {sides}, the slope lets walls stand at up to "
        f"{', and '.join(found)}. Leave benches out, and they keep within 1°."
    )


def _shape(cells: np.ndarray) -> np.ndarray:
    return np.array([cells[:, axis].max() + 1 for axis in range(3)])


def _walls(
    slope: Slope, size: tuple[float, float, float], shape: np.ndarray, bearing: float
) -> list[Wall]:
    """One for each kind of rock."""
    angles = (slope.angle, *slope.by_rock.values())
    return [Wall(_by_azimuth(angle), size, shape, bearing) for angle in angles]


def _by_azimuth(angle: Angle) -> Mapping[float, float]:
    return angle if isinstance(angle, Mapping) else {0.0: angle}


def _rock_kinds(slope: Slope, rock: np.ndarray | None, blocks: int) -> np.ndarray:
    kind = np.zeros(blocks, dtype=np.int16)
    for index, name in enumerate(slope.by_rock, start=1):
        if rock is None or not (rock == name).any():
            known = "none" if rock is None else ", ".join(map(str, np.unique(rock)))
            raise InputError(f"the slope names the rock type {name!r}; the blocks have {known}")
        kind[rock == name] = index
    return kind


def _cones(
    slope: Slope, size: tuple[float, float, float], shape: np.ndarray, bearing: float
) -> np.ndarray:
    """(rock kind, dz, dy, dx) masks of each cone, with the block at the centre of dz = 0."""
    if slope.pattern:
        benches = min(slope.benches or USUAL_BENCHES, shape[2] - 1)
        rx, ry = np.minimum(shape[:2] - 1, benches)
        dz, dy, dx = np.mgrid[: benches + 1, -ry : ry + 1, -rx : rx + 1]
        spread = abs(dx) + abs(dy) if slope.pattern == "1:5" else np.maximum(abs(dx), abs(dy))
        return ((spread <= dz) & (dz > 0))[None]
    walls = _walls(slope, size, shape, bearing)
    cones = [wall.cone(slope.benches) for wall in walls]
    spare = np.max([cone.shape for cone in cones], axis=0) - [cone.shape for cone in cones]
    return np.stack(
        [
            np.pad(cone, [(0, z), (y // 2, y // 2), (x // 2, x // 2)])
            for cone, (z, y, x) in zip(cones, spare, strict=True)
        ]
    )


def _essential(steps: np.ndarray, cone: np.ndarray) -> list[int]:
    """The steps that are not the sum of two others on a path that never turns back.

    Such a path stays inside the grid, so these steps suffice at its edges too.
    """
    kept: list[int] = []
    implied = np.zeros(len(steps), dtype=bool)
    centre = np.array([0, cone.shape[1] // 2, cone.shape[2] // 2])
    while not implied.all():
        first = int(np.argmin(implied))
        kept.append(first)
        implied[first] = True
        rest = steps - steps[first]
        onward = np.flatnonzero((rest * steps[first] >= 0).all(axis=1))
        implied[onward] |= cone[tuple((rest[onward] + centre).T)]
    return kept


@njit(cache=True, nogil=True)
def _arcs(
    grid: np.ndarray, kind: np.ndarray, cones: np.ndarray, steps: np.ndarray, pointers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`steps` holds each kind's essential steps, then each kind's whole cone, lowest first."""
    start, stop = np.zeros(len(kind), np.int32), np.zeros(len(kind), np.int32)
    offsets = np.empty(4 * len(steps) + 16, np.int32)
    found = np.empty((len(steps) + 1, 4), np.int64)  # dz, dy, dx, block
    last = used = 0  # offsets[last:used] is the newest run
    for z, y, x in np.ndindex(grid.shape):
        block = grid[z, y, x]
        if block < 0:
            continue
        own = kind[block]
        first, end = pointers[own], pointers[own + 1]
        count = _in_plain_rock(grid, kind, cones, steps, first, end, z, y, x, found)
        if count < 0:
            whole = steps[pointers[len(cones) + own] : pointers[len(cones) + own + 1]]
            count = _in_broken_ground(grid, kind, cones, whole, z, y, x, found)
        if used + count > len(offsets):
            offsets = np.concatenate((offsets, np.empty_like(offsets)))
        same = count == used - last
        for i in range(count):
            offsets[used + i] = found[i, 3] - block
            same = same and offsets[used + i] == offsets[last + i]
        if not same:
            last, used = used, used + count
        start[block], stop[block] = last, used
    return start, stop, offsets[:used].copy()


@njit(cache=True, inline="always")
def _in_plain_rock(
    grid: np.ndarray,
    kind: np.ndarray,
    cones: np.ndarray,
    steps: np.ndarray,
    first: int,
    last: int,
    z: int,
    y: int,
    x: int,
    found: np.ndarray,
) -> int:
    """Follow the essential steps, or give −1 if one meets air or another kind of rock.

    Those above the solid part of the cone stand for no others, and so may meet anything.
    """
    count, own = 0, kind[grid[z, y, x]]
    ry, rx = cones.shape[2] // 2, cones.shape[3] // 2
    for step in range(first, last):
        k, j, i = z + steps[step, 0], y + steps[step, 1], x + steps[step, 2]
        if k < grid.shape[0] and 0 <= j < grid.shape[1] and 0 <= i < grid.shape[2]:
            above = grid[k, j, i]
            if (above < 0 or kind[above] != own) and cones[own, steps[step, 0], ry, rx]:
                return -1
            if above >= 0:
                found[count, 3] = above
                count += 1
    return count


@njit(cache=True)
def _in_broken_ground(
    grid: np.ndarray,
    kind: np.ndarray,
    cones: np.ndarray,
    steps: np.ndarray,
    z: int,
    y: int,
    x: int,
    found: np.ndarray,
) -> int:
    """Take each block in the cone unless it is in the cone of one already taken."""
    count, ry, rx = 0, cones.shape[2] // 2, cones.shape[3] // 2
    for step in range(len(steps)):
        dz, dy, dx = steps[step, 0], steps[step, 1], steps[step, 2]
        k, j, i = z + dz, y + dy, x + dx
        if k >= grid.shape[0] or not (0 <= j < grid.shape[1] and 0 <= i < grid.shape[2]):
            continue
        if grid[k, j, i] < 0:
            continue
        for taken in range(count):
            up, north, east = dz - found[taken, 0], dy - found[taken, 1], dx - found[taken, 2]
            near = abs(north) <= ry and abs(east) <= rx
            if near and cones[kind[found[taken, 3]], up, north + ry, east + rx]:
                break
        else:
            found[count, 0], found[count, 1], found[count, 2] = dz, dy, dx
            found[count, 3] = grid[k, j, i]
            count += 1
    return count
