"""Experimental variograms, in every direction at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pithedge_geostat.declustering import core
from pithedge_geostat.samples import coordinates, measured, require_variation, weights
from pithedge_geostat.variogram import Axes

_CLASSES = 14
_PAIRS = 200_000  # beyond about this many within a distance, the samples are thinned
_FACETS = 7  # directions are binned on a cube with this many facets along each edge
_EXAMPLES = 4


@dataclass(frozen=True, eq=False)
class ExperimentalVariogram:
    """Half the mean squared difference of pairs, in bins of distance and direction."""

    samples: pd.DataFrame  # x, y, z, value
    variance: float
    classes: np.ndarray  # (bin,) the class of distance
    pairs: np.ndarray  # (bin,) how many
    weights: np.ndarray  # (bin,) the pairs' total declustering weight
    semivariance: np.ndarray  # (bin,)
    lags: np.ndarray  # (bin, example, 3) a few typical lag vectors

    def along(
        self,
        azimuth: float,
        dip: float = 0.0,
        *,
        tolerance: float = 22.5,
        model: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> pd.DataFrame:
        """`distance`, `semivariance` and `pairs` within `tolerance` degrees of a direction.

        A `model`, such as a Variogram, is averaged over the same lags into a further column.
        """
        lengths = np.linalg.norm(self.lags, axis=-1)
        alignment = (np.abs(self.lags @ Axes(azimuth, dip).vectors[0]) / lengths).mean(axis=1)
        inside = alignment >= np.cos(np.radians(tolerance)) - 1e-12
        columns = {"distance": lengths.mean(axis=1), "semivariance": self.semivariance}
        if model is not None:
            columns["model"] = model(self.lags).mean(axis=1)
        table = pd.DataFrame(columns).mul(self.weights, axis=0)
        sums = table.assign(pairs=self.pairs, weight=self.weights)[inside]
        sums = sums.groupby(self.classes[inside]).sum().reset_index(drop=True)
        return sums[list(columns)].div(sums["weight"], axis=0).assign(pairs=sums["pairs"])


def experimental_variogram(
    samples: pd.DataFrame, grade: str, *, max_lag: float | None = None, rescale: bool = False
) -> ExperimentalVariogram:
    """The variogram of a column up to `max_lag`, by default half the extent of the samples.

    Classes of distance widen geometrically. Pairs are weighted by the column `weight`, if any.
    Close pairs often come from the richest and most variable ground; to undo that, `rescale`
    divides each class by the variance of its own samples and multiplies by that of all.
    """
    samples = measured(samples, [grade])
    require_variation(samples, grade)
    xyz, values, shares = coordinates(samples), samples[grade].to_numpy(), weights(samples)
    variance = _variance(values, shares)
    parts = []
    for number, (head, tail) in enumerate(_pairs_by_class(xyz, max_lag)):
        lags, share = xyz[head] - xyz[tail], shares[head] * shares[tail]
        bins = np.unique(_facet(lags), return_inverse=True)[1]
        counts, total = np.bincount(bins), np.bincount(bins, share)
        semivariance = np.bincount(bins, share * (values[head] - values[tail]) ** 2) / total / 2
        if rescale:
            own = _variance(values[np.concatenate([head, tail])], np.tile(share, 2))
            semivariance *= variance / max(own, 0.01 * variance)
        order = np.argsort(bins + np.linalg.norm(lags, axis=1) / (2 * np.abs(lags).max()))
        ranks = (counts[:, None] * (np.arange(_EXAMPLES) + 0.5) / _EXAMPLES).astype(int)
        examples = lags[order[(np.cumsum(counts) - counts)[:, None] + ranks]]
        parts.append((np.full(len(counts), number), counts, total, semivariance, examples))
    points = samples.filter(["x", "y", "z", "hole", "weight"]).assign(value=values)
    return ExperimentalVariogram(points, variance, *map(np.concatenate, zip(*parts, strict=True)))


def _variance(values: np.ndarray, shares: np.ndarray) -> float:
    return float(np.average((values - np.average(values, weights=shares)) ** 2, weights=shares))


def _pairs_by_class(xyz: np.ndarray, max_lag: float | None) -> list[np.ndarray]:
    """(2, pair) sample numbers for each class of distance that has any."""
    shuffled = np.random.default_rng(0).permutation(len(xyz))
    nearest = KDTree(xyz).query(xyz, k=2)[0][:, 1]
    longest = max_lag or max(np.ptp(core(xyz), axis=0).max() / 2, 3 * np.median(nearest))
    shortest = np.clip(1.45 * np.quantile(nearest, 0.2), longest / 2000, longest / 3)
    edges = np.concatenate(
        [[0.0], np.geomspace(max(shortest, nearest.min() * 1.01), longest, _CLASSES)]
    )
    probe = KDTree(xyz[shuffled[:2000]])
    expected = (probe.count_neighbors(probe, edges[1:]) - probe.n) / 2 * (len(xyz) / probe.n) ** 2
    classes = []
    for low, high, count in zip(edges[:-1], edges[1:], expected, strict=True):
        chosen = shuffled[: int(len(xyz) * np.sqrt(_PAIRS / max(count, _PAIRS)))]
        pairs = chosen[KDTree(xyz[chosen]).query_pairs(high, output_type="ndarray")].T
        pairs = pairs[:, np.linalg.norm(xyz[pairs[0]] - xyz[pairs[1]], axis=1) > low]
        if pairs.size:
            classes.append(pairs)
    return classes


def _facet(lags: np.ndarray) -> np.ndarray:
    """(pair,) where each lag pierces a cube about the origin. Opposite lags are one."""
    rows, face = np.arange(len(lags)), np.abs(lags).argmax(axis=1)
    slopes = np.stack([lags[rows, (face + turn) % 3] for turn in (1, 2)]) / lags[rows, face]
    across, up = np.minimum(((slopes + 1) * (_FACETS / 2)).astype(int), _FACETS - 1)
    return (face * _FACETS + across) * _FACETS + up
