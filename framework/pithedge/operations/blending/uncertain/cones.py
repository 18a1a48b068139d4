"""The standard-deviation and feasibility cones, and the probability of feasibility (§5.1–5.2)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pithedge.errors import InputError
from pithedge.operations.blending.uncertain.belief import Belief
from pithedge.operations.blending.uncertain.face import Face
from pithedge.operations.blending.uncertain.heuristics import Heuristic
from pithedge.operations.blending.uncertain.trials import try_rule
from pithedge.operations.blending.window import Window

Z_99 = float(ndtri(0.99))  # the paper rounds it down to 2.32


def cones(
    tonnes: ArrayLike,
    belief: Belief,
    window: Window,
    *,
    low: ArrayLike,
    high: ArrayLike,
    z: float = Z_99,
    draws: int = 0,
    seed: int = 0,
) -> pd.DataFrame:
    """A row for each count of `blocks` dug, of a build's blocks in the order given.

    `expected` and `deviation` describe the mean grade so far (eqs. 9, 10). If that lies from `min`
    to `max`, then a remainder of mean grade `high` reaches the window's min, and one of `low` its
    max, each with `z` deviations to spare (eqs. 7, 8). `low` and `high` are one number, or one for
    each row. `probability` is the chance of lying there (eq. 12, also for a cone off centre).

    With `draws`, Monte Carlo gives `simulated` for `probability`, and `rescued`: the lesser share
    of builds that are saved from either edge of the cone.
    """
    mass = np.asarray(tonnes, float)
    if mass.shape != belief.mean.shape or not len(mass) or not (mass > 0).all():
        raise InputError("each block of the build needs tonnes above 0, a mean and a deviation")
    dug, total = mass.cumsum(), mass.sum()
    rest = np.r_[mass[:0:-1].cumsum()[::-1], 0]
    spread = belief.covariance * np.outer(mass, mass)
    so_far = np.sqrt(np.diag(spread.cumsum(axis=0).cumsum(axis=1)).clip(0))
    to_come = np.diag(spread[::-1, ::-1].cumsum(axis=0).cumsum(axis=1))[::-1]
    to_come = np.sqrt(np.r_[to_come[1:], 0].clip(0))
    richest, poorest = np.asarray(high, float) * rest, np.asarray(low, float) * rest
    lower = (window.min * total + z * to_come - richest) / dug
    upper = (window.max * total - z * to_come - poorest) / dug
    expected, deviation = (mass * belief.mean).cumsum() / dug, so_far / dug
    slack = 1e-12 * (1 + abs(expected))  # so that a grade without doubt may lie on an edge
    scale = np.maximum(deviation, 1e-3 * slack)
    inside = ndtr((upper + slack - expected) / scale) - ndtr((lower - slack - expected) / scale)
    table = pd.DataFrame(
        {
            "blocks": np.arange(1, len(mass) + 1),
            "tonnes": dug,
            "expected": expected,
            "deviation": deviation,
            "min": lower,
            "max": upper,
            "probability": inside.clip(0),
        }
    )
    if draws:
        true = belief.draw(draws, np.random.default_rng(seed))
        errors = (mass * (true - belief.mean)).cumsum(axis=1)
        grade, later = expected + errors / dug, errors[:, -1:] - errors
        ends = (lower * dug + richest + later) / total, (upper * dug + poorest + later) / total
        saved = (
            (ends[0] >= window.min - slack).mean(axis=0),
            (ends[1] <= window.max + slack).mean(axis=0),
        )
        known = np.where(np.isnan(inside), np.nan, 1)
        within = (grade >= lower - slack) & (grade <= upper + slack)
        table["simulated"] = known * within.mean(axis=0)
        table["rescued"] = known * np.minimum(*saved)
    return table


def heuristic_cones(
    face: Face, heuristic: Heuristic, grade: str, *, z: float = Z_99, draws: int = 0, seed: int = 0
) -> pd.DataFrame:
    """The `cones` of the build that a heuristic expects to make, with each row's `block`.

    The feasibility cone begins with the finish. Which block comes when is not known by then, so
    each counts at the mean grade of the finish.
    """
    planned = try_rule(face, heuristic, {g: face.beliefs[g].mean[None] for g in face.windows})
    used = planned.blocks[0] >= 0
    blocks, tonnes = planned.blocks[0, used], planned.tonnes[0, used]
    rest = face.order - tonnes.cumsum()
    finish = heuristic.finishing(face, rest + tonnes)
    belief = face.beliefs[grade]
    mean = belief.mean[blocks]
    if finish.any():
        mean[finish] = np.average(mean[finish], weights=tonnes[finish])
    spare = ~np.isin(np.arange(len(face.tonnes)), blocks[~finish])
    spare &= heuristic.finishers(face) | np.isin(np.arange(len(spare)), blocks)
    shown = np.where(heuristic.finishing(face, rest), 1, np.nan)
    low, high = (
        shown * sign * _lowest_mean(sign * belief.mean[spare], face.tonnes[spare], rest)
        for sign in (1, -1)
    )
    build = Belief(mean, belief.covariance[np.ix_(blocks, blocks)])
    table = cones(
        tonnes, build, face.windows[grade], low=low, high=high, z=z, draws=draws, seed=seed
    )
    table.insert(1, "block", blocks)
    return table


def _lowest_mean(grades: np.ndarray, tonnes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The lowest mean grade that each of the tonnages wanted can have."""
    order, wanted = np.argsort(grades), wanted.clip(1e-9)
    metal = np.r_[0, (tonnes * grades)[order].cumsum()]
    return np.interp(wanted, np.r_[0, tonnes[order].cumsum()], metal) / wanted
