"""Trying a rule on true grades that it cannot see, and counting the builds that land on target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import binomtest

from pithedge.errors import CheckError, InputError
from pithedge.operations.blending.uncertain.digging import Digging, Rule
from pithedge.operations.blending.uncertain.face import Face
from pithedge.risk.evaluation import Estimate

_CELLS = 40_000  # trials × blocks abreast, which stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Trials:
    """Checked builds, one for each set of true grades."""

    blocks: np.ndarray  # (trial, step) in the order dug, and −1 once the build is complete
    tonnes: np.ndarray  # (trial, step)
    grades: Mapping[str, np.ndarray]  # (trial,) the true mean grade of the build
    on_target: np.ndarray  # (trial,)


def try_rule(
    face: Face,
    rule: Rule,
    truth: Mapping[str, np.ndarray],
    progress: Callable[[int, int], None] | None = None,
) -> Trials:
    """`truth` is grade → (trial, block). A grade reaches the rule only once its block is dug."""
    shapes = {np.shape(truth.get(grade, ())) for grade in face.windows}
    if len(shapes) > 1 or (shape := shapes.pop())[1:] != face.tonnes.shape or not shape[0]:
        raise InputError("the truth needs each grade of the order, by trial and block of the face")
    count, abreast = shape[0], max(_CELLS // shape[1], 1)
    most = 1 + np.searchsorted(np.sort(face.tonnes).cumsum(), face.order * (1 - 1e-9))
    blocks, tonnes = np.full((count, most), -1, np.int32), np.zeros((count, most))
    for first in range(0, count, abreast):
        trial = np.arange(first, min(first + abreast, count))
        digging = Digging(face, len(trial))
        for step in range(most):
            if not digging.wanted.any():
                break
            block = rule(digging)
            taken = digging.dig(
                block, {grade: truth[grade][trial, block] for grade in face.windows}
            )
            blocks[trial, step], tonnes[trial, step] = np.where(taken > 0, block, -1), taken
        if progress:
            progress(trial[-1] + 1, count)
    return _checked(face, blocks, tonnes, truth)


def hit_rate(on_target: Sequence[np.ndarray]) -> Estimate:
    """The share of builds on target, given each face's outcomes (trial,), with a 95% interval.

    It is Wilson's. Faces that share a realisation may miss together, which counts as fewer trials.
    """
    hits = np.array(on_target, float)
    rate, worth = hits.mean(), float(hits.size)
    if 0 < rate < 1 and hits.shape[1] > 1:
        worth /= max(len(hits) * hits.mean(axis=0).var() / (rate * (1 - rate)), 1)
    trials = max(round(worth), 1)
    low, high = binomtest(round(rate * trials), trials).proportion_ci(method="wilson")
    return Estimate(float(rate), float(min(low, rate)), float(max(high, rate)))


def lead(ours: Sequence[np.ndarray], theirs: Sequence[np.ndarray]) -> Estimate:
    """The difference between two hit rates, with Newcombe's 95% interval from their own."""
    first, second = hit_rate(ours), hit_rate(theirs)
    difference = first.mean - second.mean
    below = float(np.hypot(first.mean - first.low, second.high - second.mean))
    above = float(np.hypot(first.high - first.mean, second.mean - second.low))
    return Estimate(difference, difference - below, difference + above)


def _checked(
    face: Face, blocks: np.ndarray, tonnes: np.ndarray, truth: Mapping[str, np.ndarray]
) -> Trials:
    """Weigh and assay each build again, from nothing but the record of what was dug."""
    trial, step = np.nonzero(blocks >= 0)
    dug = blocks[trial, step]
    when = np.full((len(blocks), len(face.tonnes)), np.iinfo(np.int16).max, np.int16)
    when[trial, dug] = step
    faults = []
    if (when[trial, dug] != step).any() or (tonnes[trial, step] > face.tonnes[dug]).any():
        faults.append("a block is dug twice")
    if not np.allclose(tonnes.sum(axis=1), face.order, rtol=1e-8):
        faults.append("a build does not weigh what was ordered")
    for block, above in enumerate(() if face.covers is None else face.covers):
        if (when[:, above] > when[:, [block]]).any():
            faults.append(f"block {block} of the face is dug while it is covered")
    if faults:
        raise CheckError(faults)
    grades = {
        grade: np.bincount(trial, tonnes[trial, step] * truth[grade][trial, dug]) / face.order
        for grade in face.windows
    }
    inside = [window.holds(grades[grade], 1e-9) for grade, window in face.windows.items()]
    return Trials(blocks, tonnes, grades, np.all(inside, axis=0))
