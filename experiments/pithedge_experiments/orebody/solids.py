"""Domains from solids."""

from pathlib import Path

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.io.shapes.reader import read_shape
from pithedge_experiments.config.geostat import OUTSIDE, GeostatConfig
from pithedge_geostat.samples import coordinates


def inside_solid(file: Path, layer: str | None, xyz: np.ndarray, what: str) -> np.ndarray:
    """(point,) Some of them, which messages call `what`, must be inside."""
    if (solid := read_shape(file, layer)) is None:
        raise InputError(f"{file.name} is no solid; give a DXF, OBJ, STL or OMF file")
    if not (inside := solid.contains(xyz)).any():
        raise misplaced(
            solid.source, solid.triangles.reshape(-1, 3), xyz, f"holds none of the {what}"
        )
    return inside


def misplaced(source: str, points: np.ndarray, xyz: np.ndarray, fault: str) -> InputError:
    def spans(each: np.ndarray) -> str:
        ends = zip("xyz", each.min(axis=0), each.max(axis=0), strict=False)
        return ", ".join(f"{axis} {low:,.0f} to {high:,.0f}" for axis, low, high in ends)

    return InputError(
        f"{source} {fault}: it spans {spans(points)}, and they span {spans(xyz)}. Check its grid, "
        "its datum and its unit, and whether its x and y are swapped"
    )


def domains_at(xyz: np.ndarray, geostat: GeostatConfig, what: str) -> np.ndarray:
    """(point,) names."""
    inside = [inside_solid(file, None, xyz, what) for file in geostat.solids.values()]
    return np.select(inside, list(geostat.solids), OUTSIDE)


def with_solids(samples: pd.DataFrame, geostat: GeostatConfig) -> pd.DataFrame:
    """With the column `domain`, by where the middle of each sample lies."""
    names = domains_at(coordinates(samples), geostat, "samples")
    present = [name for name in (*geostat.solids, OUTSIDE) if name in names]
    return samples.assign(domain=pd.Categorical(names, present))
