"""Grade control: what blastholes let a mine expect of each block's grade, as it is dug.

A block's blastholes assay at its grade times a lognormal error of mean 1. The expected grade is a
regression on those assays and those of the blocks about it on its bench. It is then corrected so
that blocks expected at any one level do average that level, and so a cut-off needs no allowance.
The estimate is left out of it, since that may be a mean of the very realisations.
"""

import zlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.mine.blocks import Blocks

_LEAST_CASES = 20_000  # to fit on: a small model is assayed several times over
_LEVELS = 20  # at which the regression is corrected
_FLOOR = 0.05  # of the mean grade, added before logarithms are taken


def with_grade_control(
    blocks: Blocks,
    error: float | Mapping[str, float],
    *,
    seed: int = 0,
    learn_from: Blocks | None = None,
) -> Blocks:
    """Blocks that are planned and routed on expected grades, and paid on their actual ones.

    `error` is the relative standard deviation of a block's mean blasthole assay: one number, or one
    for each grade. A grade that has none, or was not simulated, is known exactly. The regression is
    fitted on the first realisation of `learn_from`, or else of `blocks`. For test realisations,
    give the planning blocks as `learn_from`, and another `seed`.
    """
    teacher = blocks if learn_from is None else learn_from
    lessons, actual = teacher.actual or teacher.realisations, blocks.actual or blocks.realisations
    if not lessons:
        raise InputError("grade control needs a planning realisation; simulate or supply one")
    errors = error if isinstance(error, Mapping) else dict.fromkeys(lessons, error)
    beside, expected = _beside(blocks.cells), dict(actual)
    for grade, spread in errors.items():
        if grade not in lessons or not spread >= 0:
            raise InputError(
                f"grade control has an error of {spread} for {grade}; give one of 0 or more, for "
                f"a grade with realisations: {', '.join(lessons)}"
            )
        (lesson,), name = teacher.share.fetched(lessons[grade], [0]), zlib.crc32(grade.encode())
        if spread and grade in actual and lesson.any():
            control = _Control(spread, beside, lesson)
            rows = enumerate(actual[grade], blocks.share.held.start)
            expected[grade] = np.array(
                [control.expect(row, np.random.default_rng([seed, name, k])) for k, row in rows]
            )
    return replace(blocks, realisations=expected, actual=actual)


class _Control:
    """The regression for one grade."""

    def __init__(self, error: float, beside: np.ndarray, grades: np.ndarray) -> None:
        self.sigma, self.beside = np.sqrt(np.log1p(error**2)), beside
        graded, rng = grades > 0, np.random.default_rng(0)
        self.floor = _FLOOR * float(grades[graded].mean())
        repeats = -(-_LEAST_CASES // int(graded.sum()))
        known = np.vstack([self._known(grades, rng)[graded] for _ in range(repeats)])
        true = np.tile(grades[graded].astype(float), repeats) + self.floor
        self.weights = np.linalg.lstsq(known, np.log(true), rcond=1e-9)[0]
        guess = np.exp(known @ self.weights)
        levels = np.array_split(np.argsort(guess), _LEVELS)
        self.levels = np.array([guess[level].mean() for level in levels])
        self.factors = np.array([true[level].mean() for level in levels]) / self.levels

    def expect(self, grades: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        guess = np.exp(self._known(grades, rng) @ self.weights)
        expected = guess * np.interp(guess, self.levels, self.factors) - self.floor
        return np.where(grades > 0, expected.clip(0), 0).astype(np.float32)

    def _known(self, grades: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(block, 4) a constant, and the logarithms of the mean assay over ever more ground."""
        assays = grades * rng.lognormal(-(self.sigma**2) / 2, self.sigma, len(grades))
        near = assays[self.beside].mean(axis=0)
        about = np.column_stack([assays, near, near[self.beside].mean(axis=0)])
        return np.column_stack([np.ones(len(grades)), np.log(about + self.floor)])


def _beside(cells: np.ndarray) -> np.ndarray:
    """(side, block) the neighbours on the same bench. A block stands in for one that is missing."""
    index = pd.MultiIndex.from_arrays(cells.T)
    steps = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
    found = np.array([index.get_indexer(pd.MultiIndex.from_arrays((cells + s).T)) for s in steps])
    return np.where(found < 0, np.arange(len(cells)), found)
