"""What a vendor's file says of its own grid: in Datamine's columns, or in the lines above."""

import re
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.io.table import Table

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True, eq=False)
class Stated:
    """Each is None where the file is silent."""

    corner: np.ndarray | None = None  # (3,) the lowest, in world coordinates
    bearing: float | None = None
    shape: np.ndarray | None = None  # (3,)
    size: np.ndarray | None = None  # (3,)
    local_corner: np.ndarray | None = None  # (3,) the same corner, in a rotated model's own


def stated_grid(table: Table) -> Stated:
    return _datamine(table) or _leapfrog(table) or _gslib(table) or Stated()


def _datamine(table: Table) -> Stated | None:
    """Each turn is clockwise about the axis x (1), y (2) or z (3), seen from its positive end."""

    def first(*names: str) -> np.ndarray:
        found = [table.find(name) for name in names]
        top = table.take(np.zeros(1, int))
        return np.array([top.numbers(n, optional=True)[0] if n else np.nan for n in found])

    corner, world = first("xmorig", "ymorig", "zmorig"), first("x0", "y0", "z0")
    if np.isnan(corner).any():
        return None
    angles = np.nan_to_num(first("angle1", "angle2", "angle3"))
    axes = first("rotaxis1", "rotaxis2", "rotaxis3")
    _refuse_tilt(table, angles[np.isin(axes, (1, 2))])
    bearing = float(angles[axes == 3].sum())
    if not bearing % 360 or np.isnan(world).any():
        return Stated(corner)
    return Stated(world, bearing, local_corner=corner)


def _leapfrog(table: Table) -> Stated | None:
    def after(label: str) -> np.ndarray:
        pattern = rf'(?im)^["#\s]*{label}:([^(\n]*)'
        found = re.search(pattern, "\n".join(table.titles))
        return _numbers(found[1] if found else "")

    if len(corner := after("minimum corner")) != 3:
        return None
    _refuse_tilt(table, after("dip")[:1])
    return Stated(corner, float(after("azimuth")[:1].sum() + after("pitch")[:1].sum()))


def _gslib(table: Table) -> Stated | None:
    """The count of columns may be followed by nx, ny, nz, the first centroid and the size.

    SGeMS puts the shape in the title.
    """
    above = table.titles[: -len(table.columns)]
    if len(above) < 2 or above[-1].split()[:1] != [str(len(table.columns))]:
        return None
    numbers = _numbers(above[-1])[1:]
    if len(numbers) < 3 and (shape := re.search(r"\((\d+) ?x ?(\d+) ?x ?(\d+)\)", above[-2])):
        numbers = np.array(shape.groups(), float)
    if len(numbers) < 3 or not ((numbers[:3] >= 1) & (numbers[:3] % 1 == 0)).all():
        return None
    if len(numbers) < 9:
        return Stated(shape=numbers[:3])
    return Stated(numbers[3:6] - numbers[6:9] / 2, shape=numbers[:3], size=numbers[6:9])


def _numbers(text: str) -> np.ndarray:
    values = np.array(re.findall(_NUMBER, text), float)
    return values if (abs(values) < 1e20).all() else values[:0]


def _refuse_tilt(table: Table, angles: np.ndarray) -> None:
    if (tilts := angles[angles % 360 != 0]).size:
        raise InputError(
            f"{table.source}: the model is tilted by {tilts[0]:g}°, but benches are level; "
            "regularise it onto a grid that is turned only about the vertical"
        )
