"""Length-weighted composites down one hole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Intervals(NamedTuple):
    """Sorted, and with no overlaps."""

    spans: np.ndarray  # (interval, 2) from and to
    values: np.ndarray  # (interval, column)

    def at(self, depths: np.ndarray) -> np.ndarray:
        """(depth, column), with NaN in the gaps."""
        values = np.full((len(depths), self.values.shape[1]), np.nan)
        rows = np.searchsorted(self.spans[:, 1], depths)
        inside = np.append(self.spans[:, 0], np.inf)[rows] <= depths
        values[inside] = self.values[rows[inside]]
        return values


def composite_hole(
    assays: Intervals,
    domains: Intervals | None,
    length: float,
    unassayed: float | None,
    *,
    end: float = 0.0,
    ignored: Sequence[Intervals] = (),
    coverage: float = 0.5,
) -> np.ndarray:
    """(composite, from | to | domain | grades).

    A run ends at each contact and at each long gap. It is cut into equal parts as near to `length`
    as can be, so no remnant is thrown away. A grade needs assays over the share `coverage` of a
    composite. The hole runs at least to `end`. Core in `ignored` never has a grade.
    """
    tables = [assays, *ignored] if domains is None else [assays, *ignored, domains]
    marks = np.unique(np.concatenate([[0.0, end], *(table.spans.ravel() for table in tables)]))

    def pieces(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        middles = (edges[1:] + edges[:-1]) / 2
        grades = assays.at(middles)
        if unassayed is not None:
            grades[np.isnan(grades)] = unassayed
        for lost in ignored:
            grades[~np.isnan(lost.at(middles)[:, 0])] = np.nan
        return middles, grades, np.zeros(len(middles)) if domains is None else domains.at(middles)

    _, grades, codes = pieces(marks)
    codes = codes.ravel()
    known = np.flatnonzero(~np.isnan(grades).all(axis=1) & ~np.isnan(codes))
    if not known.size:
        return np.empty((0, 3 + grades.shape[1]))
    tops, bottoms, codes = marks[known], marks[known + 1], codes[known]
    breaks = np.flatnonzero((np.diff(codes) != 0) | (tops[1:] - bottoms[:-1] > length / 2)) + 1
    firsts, lasts = np.append(0, breaks), np.append(breaks, len(known)) - 1
    runs = bottoms[lasts] - tops[firsts]
    counts = np.maximum(np.floor(runs / length + 0.5), 1).astype(int)
    run = np.repeat(np.arange(len(runs)), counts)
    steps = (np.arange(len(run)) - (np.cumsum(counts) - counts)[run])[:, None] + [0, 1]
    spans = np.round(tops[firsts][run, None] + steps * (runs / counts)[run, None], 9)

    edges = np.union1d(np.round(marks, 9), spans)
    middles, grades, within = pieces(edges)
    owner = Intervals(spans, np.arange(len(spans), dtype=float)[:, None]).at(middles)[:, 0]
    used = ~np.isnan(owner) & ~np.isnan(within.ravel())
    covered, metal = np.zeros((2, len(spans), grades.shape[1]))
    assayed = np.diff(edges)[:, None] * ~np.isnan(grades)
    np.add.at(covered, owner[used].astype(int), assayed[used])
    np.add.at(metal, owner[used].astype(int), (assayed * np.nan_to_num(grades))[used])
    enough = (covered >= np.diff(spans) * coverage - 1e-9) & (covered > 0)
    # Rounding keeps equal assays equal, which normal scores rely on to see ties.
    means = np.round(metal / np.where(enough, covered, np.nan), 10)
    return np.column_stack([spans, codes[firsts][run], means])[enough.any(axis=1)]
