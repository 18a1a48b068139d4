"""The ground surface: a topography that is shown to fit the deposit, or else the collars."""

import logging

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pithedge.errors import InputError
from pithedge.io.grades import is_code
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.tables import DepositFile
from pithedge_geostat import Drillholes
from pithedge_geostat.domains.ground import distance_beyond, elevation
from pithedge_geostat.drilling.collars import doubtful, ground_of, spikes
from pithedge_geostat.drilling.drillholes import some

log = logging.getLogger(__name__)

_XYZ = ["x", "y", "z"]
_NO_HEIGHT = (0, -32768, -32767, 32767, 65535)  # in rasters, besides -9999 and its kin
_GAP = 30.0  # below or above all other ground, beyond which such a height is a code


def read_topography(deposit: DepositConfig, xyz: np.ndarray, what: str) -> pd.DataFrame:
    """Points x, y, z. They must cover most of `xyz` in plan, which messages call `what`."""
    assert deposit.topography
    file = DepositFile(deposit.topography, deposit, "topography", _XYZ)
    surface = _with_heights(file.frame(["x", "y"]).assign(z=file.numbers("z", blanks=True)))
    surface["z"] += deposit.topography_offset or 0.0
    points, places = surface[["x", "y"]].to_numpy(), np.unique(xyz[:, :2], axis=0)
    if np.ptp(surface["z"]) == 0 and len(surface) < 3:  # a level, which is everywhere
        return surface
    step = np.median(KDTree(points).query(points[:: len(points) // 1000 + 1], 2)[0][:, 1])
    slack = max(2 * max(deposit.block_size[:2]), min(step, np.ptp(places, axis=0).max() / 4))
    bare = np.mean(distance_beyond(surface, places) > slack)
    name = deposit.topography.name
    if bare > 0.5:
        swapped = np.mean(distance_beyond(surface, places[:, ::-1]) > slack) < 0.5
        raise InputError(
            f"{name} does not cover {bare:.0%} of the {what}: it spans {_spans(points)}, and they "
            f"span {_spans(places)}. "
            + ("Its x and y look swapped; correct" if swapped else "Check the grid and the unit of")
            + " deposit.topography"
        )
    if bare:
        log.warning(
            f"{name} does not cover {bare:.1%} of the {what}; there the ground was taken as level "
            "with its nearest edge"
        )
    return surface


def ground_over_holes(deposit: DepositConfig, holes: Drillholes) -> pd.DataFrame | None:
    """Points x, y, z, or None if nothing shows where the ground is."""
    assert deposit.drillholes
    listed, collars = deposit.drillholes.underground, holes.collar
    if unknown := sorted(set(listed or ()) - set(collars["hole"])):
        raise InputError(f"deposit.drillholes.underground names {unknown[0]}, which has no collar")
    top = holes.surface_collars() if listed is None else collars[~collars["hole"].isin(listed)]
    if deposit.topography:
        surface = read_topography(deposit, collars[_XYZ].to_numpy(), "collars")
        if len(top) and deposit.topography_offset is None:
            _require_one_datum(deposit, surface, top)
        return surface
    below, source = collars.drop(top.index), collars.attrs.get("source", "the collar table")
    if top.empty:
        log.warning(
            f"{source}: no hole starts from the surface, so the model has no cover above its top "
            "samples; give deposit.topography"
        )
        return None
    xyz = top[_XYZ].to_numpy()
    if listed is None and (unsure := top["hole"][doubtful(xyz, below[_XYZ].to_numpy())]).size:
        raise InputError(
            f"{source}: the collars of {some(unsure.tolist())} lie far below those around them, "
            "and may be underground. Give deposit.topography, or list the underground holes in "
            "deposit.drillholes.underground, which may be []"
        )
    if len(below):
        log.warning(
            f"{source}: {len(below):,} collars are underground, and were not taken for the ground "
            f"surface: {some(below['hole'].tolist())}"
        )
    if (high := top["hole"][spikes(xyz)]).size:
        log.warning(
            f"{source}: the collars of {some(high.tolist())} stand far above those around them, "
            "and raise the ground; check their elevations, or give deposit.topography"
        )
    return ground_of(top)


def ground_over_points(deposit: DepositConfig, xyz: np.ndarray, what: str) -> pd.DataFrame:
    """The topography, for samples or blocks that have a grade and so should be in rock."""
    surface = read_topography(deposit, xyz, what)
    if deposit.topography_offset is not None:
        return surface
    depth, bench = elevation(surface, xyz[:, :2]) - xyz[:, 2], deposit.block_size[2]
    remedy = "if it is on another datum, give deposit.topography_offset, and if not, set that to 0"
    assert deposit.topography
    name = deposit.topography.name
    if (depth < 0).all():
        raise InputError(f"{name} lies {-depth.max():,.0f} or more below all the {what}; {remedy}")
    if (share := np.mean(depth < -bench)) > 0.1:
        log.warning(f"{name} leaves {share:.0%} of the {what} in the air; {remedy}")
    elif depth.min() > 3 * bench:
        log.warning(f"{name} lies {depth.min():,.0f} or more above all the {what}; {remedy}")
    return surface


def _with_heights(surface: pd.DataFrame) -> pd.DataFrame:
    """Without the cells of a raster that have no data: a blank, or a code far from the ground."""
    z, source = surface["z"], surface.attrs["source"]
    coded = z.isin(_NO_HEIGHT) | is_code(z) | is_code(-z)
    low, high = z[~coded].min(), z[~coded].max()
    gap = _GAP + (high - low) / 10
    void = z.isna() | (coded & ((z < low - gap) | (z > high + gap)))
    if void.all():
        raise InputError(f"{source} has no height in any row; correct deposit.columns.z")
    if void.any():
        codes = ", ".join(f"{code:g}" for code in z[void].unique()[:3]).replace("nan", "blank")
        log.warning(f"{source}: {void.sum():,} points have no height ({codes}), and were left out")
    return surface[~void].copy()


def _require_one_datum(deposit: DepositConfig, surface: pd.DataFrame, top: pd.DataFrame) -> None:
    """Old pits and underground collars are off by various amounts, and a datum by one."""
    assert deposit.topography
    rise = top["z"].to_numpy() - elevation(surface, top[["x", "y"]].to_numpy())
    low, usual, high = np.quantile(rise, [0.25, 0.5, 0.75])
    name, bench, unit = deposit.topography.name, deposit.block_size[2], deposit.length_unit
    if abs(usual) > max(bench, 2 * (high - low)):
        raise InputError(
            f"the collars lie about {abs(usual):,.0f} {unit} {'above' if usual > 0 else 'below'} "
            f"{name}, so the two may differ in datum or unit. To move the surface, set "
            f"deposit.topography_offset to {usual:.1f}; if it is right, set that to 0"
        )
    if (off := top["hole"][abs(rise) > bench / 2]).size > len(top) / 10:
        log.warning(
            f"{off.size:,} of {len(top):,} collars are off {name} by over half a block, and up to "
            f"{abs(rise).max():,.0f} {unit}: {some(off.tolist())}; check its date and its datum"
        )


def _spans(xy: np.ndarray) -> str:
    ends = zip("xy", xy.min(axis=0), xy.max(axis=0), strict=True)
    return " and ".join(f"{axis} {low:,.0f} to {high:,.0f}" for axis, low, high in ends)
