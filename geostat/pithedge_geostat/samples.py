"""The one check of a table of samples.

Samples are a DataFrame with `x`, `y`, an optional `z`, and a column for each grade, in which NaN
means not measured. `hole` groups them, `weight` declusters them and `domain` parts them into
populations; all three are optional.
"""

import logging
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pithedge_geostat.columns import standardised
from pithedge_geostat.errors import DataError

log = logging.getLogger("pithedge_geostat")

FEWEST_SAMPLES = 10


def place(table: pd.DataFrame, label: Hashable, name: str) -> str:
    """Where a row is. A table read from a file has `attrs["source"]` and an index named `line`."""
    if table.index.name == "place":
        return str(label)
    return f"{table.attrs.get('source', name)} {table.index.name or 'row'} {label}"


def numbers(table: pd.DataFrame, column: str, name: str, *, optional: bool = False) -> np.ndarray:
    """(row,) finite floats, or NaN where an `optional` column has no value."""
    if column not in table:
        columns = ", ".join(map(str, table.columns))
        raise DataError(f"the {name} table has no column {column} (its columns are {columns})")
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    bad = ~(np.abs(values) < 1e20) & ~(table[column].isna().to_numpy() & optional)
    if bad.any():
        row = int(bad.argmax())
        raise DataError(
            f"{place(table, table.index[row], name)}: {column} is {table[column].iloc[row]}; "
            + ("give a number, or NaN if it is missing" if optional else "give a number")
        )
    return values


def coordinates(points: pd.DataFrame) -> np.ndarray:
    """(point, 3), with z = 0 where there is no such column."""
    points, xyz = standardised(points, "points", ["x", "y"], ["z"]), np.zeros((len(points), 3))
    for i, axis in enumerate("xyz" if "z" in points else "xy"):
        xyz[:, i] = numbers(points, axis, "points")
    return xyz


def weights(samples: pd.DataFrame) -> np.ndarray:
    """(sample,) declustering weights that sum to 1."""
    values = samples["weight"].to_numpy(float) if "weight" in samples else np.ones(len(samples))
    return values / values.sum()


def holes(samples: pd.DataFrame) -> np.ndarray:
    """(sample,) a number for each hole. A sample with no hole is alone."""
    alone = np.arange(len(samples))
    if "hole" not in samples:
        return alone
    codes = pd.factorize(samples["hole"])[0]
    return pd.factorize(np.where(codes < 0, -1 - alone, codes))[0]


def measured(samples: pd.DataFrame, grades: Sequence[str]) -> pd.DataFrame:
    """The samples that have any of the grades, checked, with coincident ones merged."""
    samples = standardised(samples, "samples", ["x", "y"], ["z", "hole"])
    xyz = coordinates(samples)
    values = {grade: numbers(samples, grade, "samples", optional=True) for grade in grades}
    for grade, column in values.items():
        if np.isnan(column).all():
            raise DataError(f"no sample has a value of {grade}; check its column")
    if "weight" in samples and not (numbers(samples, "weight", "samples") > 0).all():
        raise DataError("the column weight declusters the samples, so each must be above 0")
    table = samples.assign(x=xyz[:, 0], y=xyz[:, 1], z=xyz[:, 2], **values)
    return _merged(table.dropna(subset=list(grades), how="all"), grades)


def require_variation(samples: pd.DataFrame, grade: str) -> None:
    """Refuse a grade from which no spatial model can be learnt."""
    values = samples[grade].dropna()
    if len(values) < FEWEST_SAMPLES:
        raise DataError(
            f"{grade} has {len(values)} samples, too few to model; at least {FEWEST_SAMPLES} are "
            "needed, and a reliable variogram takes about 100"
        )
    if not varies(values):
        raise DataError(
            f"{grade} is constant: all {len(values):,} samples are {values.iloc[0]:g}, so there "
            "is nothing to model; check its column"
        )


def top_cut(samples: pd.DataFrame, cuts: Mapping[str, float]) -> pd.DataFrame:
    """Lower each grade to its top cut, and say how much metal that takes."""
    samples = samples.copy()
    for grade, cut in cuts.items():
        values = numbers(samples, grade, "samples", optional=True)
        samples[grade] = np.minimum(values, cut)
        if count := int((values > cut).sum()):
            lost = 1 - samples[grade].sum() / np.nansum(values)
            log.warning(f"cut {count:,} values of {grade} to {cut:g}, removing {lost:.1%} of it")
    return samples


def assign_domains(samples: pd.DataFrame, domains: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """The samples with a column `domain`, from their `rock`. It is missing where that is blank."""
    samples = standardised(samples, "samples", [], ["rock"])
    if "rock" not in samples:
        source = samples.attrs.get("source", "the table")
        raise DataError(f"domains need logged rock types, but {source} has no column rock")
    lookup = {str(rock).casefold(): name for name, rocks in domains.items() for rock in rocks}
    rocks = samples["rock"].astype("string").fillna("").str.strip()
    named = rocks.str.casefold().map(lookup)
    if (unlisted := named.isna() & (rocks != "")).any():
        raise DataError(
            f"{place(samples, unlisted.idxmax(), 'samples')}: these rock types are in no domain: "
            f"{', '.join(rocks[unlisted].unique()[:20])}; add each to one"
        )
    if blank := int(named.isna().sum()):
        log.warning(f"left out {blank:,} of {len(rocks):,} rows that have no rock type")
    return samples.assign(domain=pd.Categorical(named, list(domains)))


def by_domain(samples: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each domain's samples, in the order of the categories. With no domains, all are under ""."""
    if "domain" not in samples:
        return {"": samples}
    groups = {str(name): part for name, part in samples.groupby("domain", observed=False)}
    for name, part in groups.items():
        if len(part) < FEWEST_SAMPLES:
            raise DataError(
                f"domain {name} has {len(part)} samples, too few to model; at least "
                f"{FEWEST_SAMPLES} are needed, so merge it with another"
            )
    return groups


def varies(values: pd.Series) -> bool:
    return bool(values.max() - values.min() > 1e-9 * values.abs().max())


def mean_of(samples: pd.DataFrame, grade: str) -> float:
    """The declustered mean."""
    known = samples.dropna(subset=grade)
    return float(weights(known) @ known[grade].to_numpy())


def _merged(samples: pd.DataFrame, grades: Sequence[str]) -> pd.DataFrame:
    xyz = coordinates(samples)
    pairs = KDTree(xyz).query_pairs(1e-8 * np.ptp(xyz, axis=0).max(), output_type="ndarray")
    if not len(pairs):
        return samples
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(xyz), len(xyz)))
    count, group = connected_components(links, directed=False)
    rules = dict.fromkeys(grades, "mean") | ({"weight": "sum"} if "weight" in samples else {})
    pooled = {name: samples.groupby(group)[name].transform(rule) for name, rule in rules.items()}
    log.warning(
        f"merged {len(np.unique(pairs)):,} coincident samples into "
        f"{len(np.unique(pairs)) - len(xyz) + count:,}, at their mean grade"
    )
    merged = samples.assign(**{name: values.to_numpy() for name, values in pooled.items()})
    return merged[~pd.Series(group).duplicated().to_numpy()]
