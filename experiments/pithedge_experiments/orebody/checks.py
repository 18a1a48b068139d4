"""A block model's diagnostics in a few figures, and which of those call for a second look."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import bdtr

from pithedge_geostat import Grid
from pithedge_geostat.diagnostics.reproduction import samples_within
from pithedge_geostat.samples import mean_of

MUCH_EXTRAPOLATED = 0.2  # of the metal, or of a plan's revenue
_UNLIKELY = 0.05  # the chance of so few, if the intervals were right


def summarise(
    tables: Mapping[str, pd.DataFrame], blocks: xr.Dataset, grid: Grid, grades: Sequence[str]
) -> pd.DataFrame:
    """A row for each grade. The blocks have the mean of any realisations, as `cu_mean`."""
    rows = []
    for grade in grades:
        left_out, intervals, variogram, groups = (
            tables[name][tables[name]["grade"] == grade]
            for name in (
                "cross_validation",
                "accuracy",
                "variogram_reproduction",
                "left_out_groups",
            )
        )
        samples = tables["samples"].dropna(subset=grade)
        inside = samples_within(samples, grade, grid)
        mean = blocks.get(f"{grade}_mean", np.full(len(grid), np.nan))
        rows.append(
            {
                "grade": grade,
                "samples": len(samples),
                "sample_mean": samples[grade].mean(),
                "declustered_mean": mean_of(inside, grade),
                "estimate_mean": np.average(blocks[grade], weights=blocks["tonnes"]),
                "realisation_mean": np.average(mean, weights=blocks["tonnes"]),
                **_regression(left_out["value"].to_numpy(), left_out["estimate"].to_numpy()),
                "holds_80": intervals.set_index("interval")["holds"][0.8],
                "variogram_ratio": _variogram_ratio(variogram),
                "groups": len(groups),
                "groups_held": int(groups["held"].sum()),
            }
        )
    return pd.DataFrame(rows)


def concerns(summary: pd.DataFrame) -> list[str]:
    """A sentence for each figure that is out of line. An unknown figure raises none."""
    found = []
    for row in summary.itertuples():
        if row.holds_80 < 0.7 or row.holds_80 > 0.9:
            found.append(
                f"80% intervals hold {row.holds_80:.0%} of the left-out samples of {row.grade}, so "
                f"its uncertainty is {'under' if row.holds_80 < 0.8 else 'over'}stated; review "
                "its variogram and the domains"
            )
        if bdtr(row.groups_held, row.groups, 0.8) < _UNLIKELY:
            found.append(
                f"80% intervals hold the mean {row.grade} of only {row.groups_held} of "
                f"{row.groups} groups of left-out holes, so the forecasts are too sure; review the "
                "domains, and any variograms that were given"
            )
        if row.realisation_mean > 1.2 * row.estimate_mean or (
            row.realisation_mean < row.estimate_mean / 1.2
        ):
            found.append(
                f"the realisations of {row.grade} average {row.realisation_mean:.3g} and its "
                f"estimate {row.estimate_mean:.3g}; part rich ground from poor with domains or a "
                "grade_shell, or lower max_distance"
            )
        if row.variogram_ratio < 0.7 or row.variogram_ratio > 1.4:
            found.append(
                f"the variogram of the realisations of {row.grade} is {row.variogram_ratio:.2f} "
                "times that of its samples; review the model, and the domains"
            )
    return found


def extrapolation(blocks: xr.Dataset) -> list[str]:
    """A sentence for each grade with much of its metal outside the drilling."""
    found, outside = [], blocks["extrapolated"].to_numpy()
    tonnes = blocks["tonnes"].to_numpy() * blocks["ore_probability"].to_numpy()
    for grade in (name for name in blocks.data_vars if "grade_unit" in blocks[name].attrs):
        metal = tonnes * blocks[grade].to_numpy()
        if metal[outside].sum() > MUCH_EXTRAPOLATED * metal.sum():
            found.append(
                f"{metal[outside].sum() / metal.sum():.0%} of the {grade} in the ore, in "
                f"{tonnes[outside].sum() / 1e6:,.2f} of its {tonnes.sum() / 1e6:,.2f} Mt, is "
                "extrapolated beyond the drilling; to leave it out, lower geostat.max_distance or "
                "set mine.inferred to waste"
            )
    return found


def _regression(values: np.ndarray, estimates: np.ndarray) -> dict[str, float]:
    """Of true values on those estimated from other holes. With one hole there are none."""
    if len(values) < 3 or not np.ptp(estimates) or not np.ptp(values):
        return dict.fromkeys(("correlation", "slope", "mean_error", "rms_error"), np.nan)
    moments = np.cov(values, estimates)
    return {
        "correlation": moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]),
        "slope": moments[0, 1] / moments[1, 1],
        "mean_error": float(np.mean(estimates - values)),
        "rms_error": float(np.sqrt(np.mean((estimates - values) ** 2))),
    }


def _variogram_ratio(table: pd.DataFrame) -> float:
    say = np.sqrt(table["pairs"].to_numpy(float))
    total = say @ table["samples"]
    return float(say @ table["mean"] / total) if total else np.nan
