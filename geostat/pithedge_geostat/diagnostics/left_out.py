"""Whether intervals hold on the mean grades of groups of holes that the model has not seen.

Single samples pass almost any cross-validation, since their own scatter hides an error in the mean.
A pit's worth rests on means over much ground, so whole groups of neighbouring holes are left out.
"""

from contextlib import suppress

import numpy as np
import pandas as pd

from pithedge_geostat.errors import DataError
from pithedge_geostat.samples import coordinates, holes
from pithedge_geostat.simulation.simulator import Simulator
from pithedge_geostat.simulation.trend_population import FIRST_UNPAIRED

GROUPS, _ROUNDS = 20, 5  # a round leaves out every fifth group
_REALISATIONS = 19  # a 20th lies between the second lowest and the second highest with chance 80%
_MOST_POINTS = 200  # in a group
_COLUMNS = ["grade", "group", "holes", "x", "y", "value", "low", "median", "high", "held"]


def left_out_groups(simulator: Simulator, *, seed: int = 0, logged: bool = False) -> pd.DataFrame:
    """Each group's mean `value`, and its 80% interval from the other holes, by grade.

    The trend and the histogram are found again without the group, and the variograms are kept. If
    domains are `logged`, each sample's own is taken as known.
    """
    samples, rows = simulator.samples, []
    hole = holes(samples)
    centres = pd.DataFrame(coordinates(samples)).groupby(hole).mean().to_numpy()
    parts = _halved(centres, np.arange(len(centres)), min(GROUPS, max(len(centres) // 2, _ROUNDS)))
    group = np.empty(len(centres), int)
    for number, part in enumerate(parts):
        group[part] = number
    samples = samples.assign(group=group[hole] + 1, hole=hole)
    for turn in range(_ROUNDS if len(centres) >= _ROUNDS else 0):
        out = samples["group"].to_numpy() % _ROUNDS == turn
        shuffled = samples[out].sample(frac=1, random_state=0)
        points = shuffled.groupby("group").head(_MOST_POINTS).reset_index(drop=True)
        with suppress(DataError):  # too little of some domain is left to model
            drawn = simulator.given(simulator.samples[~out]).simulate(
                points[["x", "y", "z"]],
                [FIRST_UNPAIRED + turn * _REALISATIONS + k for k in range(_REALISATIONS)],
                seed=seed,
                fixed_domains=points["domain"].to_numpy() if logged else None,
            )
            for grade in simulator.grades:
                for number, own in points.dropna(subset=grade).groupby("group"):
                    means = np.sort(drawn[grade].to_numpy()[:, own.index].mean(axis=1, dtype=float))
                    low, high, value = means[1], means[-2], own[grade].mean()
                    held = low * (1 - 1e-6) <= value <= high * (1 + 1e-6)
                    where = [grade, number, own["hole"].nunique(), *own[["x", "y"]].mean()]
                    rows.append([*where, value, low, np.median(means), high, held])
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values(["grade", "group"], ignore_index=True)


def _halved(centres: np.ndarray, members: np.ndarray, count: int) -> list[np.ndarray]:
    """So many groups of about one size, each cut made across the longest side."""
    if count == 1 or len(members) == 1:
        return [members]
    along = centres[members, np.ptp(centres[members], axis=0).argmax()]
    ordered, half = members[np.argsort(along, kind="stable")], count // 2
    first, second = np.split(ordered, [max(len(members) * half // count, 1)])
    return _halved(centres, first, half) + _halved(centres, second, count - half)
