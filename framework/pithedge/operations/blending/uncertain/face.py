"""One order, and the blocks that it may be filled from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pithedge.errors import InfeasibleError, InputError
from pithedge.operations.blending.pit import WorkingPit
from pithedge.operations.blending.sequences import sequence_from
from pithedge.operations.blending.uncertain.belief import Belief
from pithedge.operations.blending.window import Window

MOST_BLOCKS = 2000  # since every pair has a covariance


@dataclass(frozen=True, eq=False)
class Face:
    """A block that is dug goes whole into the build; of the last, only what is needed."""

    order: float  # tonnes
    windows: Mapping[str, Window]  # for the build's mean grades
    tonnes: np.ndarray  # (block,)
    beliefs: Mapping[str, Belief]
    covers: np.ndarray | None = None  # (block, block) whether the second must go before the first
    ids: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # (block,) in a pit, if any

    def __post_init__(self) -> None:
        if not (self.order > 0 and (self.tonnes > 0).all()):
            raise InputError("an order and every block need tonnes above 0")
        _require_few(len(self.tonnes))
        if not self.windows:
            raise InputError("an order needs a window for at least one grade")
        for grade, window in self.windows.items():
            if grade not in self.beliefs or len(self.beliefs[grade].mean) != len(self.tonnes):
                raise InputError(f"every block needs a mean and a deviation for {grade}")
            if window.min == window.max or np.isinf([window.min, window.max]).all():
                raise InputError(f"{grade} needs a min, a max, or both with room between them")
        if self.tonnes.sum() < self.order * (1 - 1e-9):
            raise InfeasibleError(
                f"the build cannot be made. At the nearest it can have {self.tonnes.sum():,.0f} t "
                f"against an order of {self.order:,.0f} t, which is all the ore there is"
            )

    @classmethod
    def in_pit(
        cls,
        pit: WorkingPit,
        position: tuple[float, ...],
        order: float,
        windows: Mapping[str, Window],
        *,
        ore: Mapping[str, Window] | None = None,
        reach: float = 3.0,
    ) -> "Face":
        """The `reach` × `order` tonnes of ore that are nearest to a position, under the slopes.

        Beliefs are learnt from the realisations of the pit's blocks. Rock whose estimate is outside
        `ore` is waste, and is stripped when it is in the way. The face's tonnes and grades are
        those that reach the build, after the pit's dilution and ore loss.
        """
        blocks, nearest = pit.blocks, sequence_from(pit, position)
        nearest = nearest[pit.fitting(ore or {})[nearest]]
        ids = nearest[: 1 + np.searchsorted(pit.feed_tonnes[nearest].cumsum(), reach * order)]
        _require_few(len(ids))
        if not any(grade in blocks.realisations for grade in windows):
            raise InputError(
                f"the blocks have no realisations of {' or '.join(windows)}; supply some"
            )
        beliefs = {}
        for grade in windows:
            estimate = pit.diluted(pit.grade(grade)[ids])
            beliefs[grade] = Belief.independent(estimate, 0.0)
            if grade in blocks.realisations and len(ids):
                sims = pit.diluted(np.asarray(blocks.realisations[grade][:, ids], float))
                beliefs[grade] = Belief.from_realisations(sims, estimate, blocks.centroids[ids])
        covers = np.zeros((len(ids), len(ids)), bool)
        for row, block in enumerate(ids):
            covers[row] = pit.precedence.cone(np.arange(len(blocks)) == block)[ids]
        np.fill_diagonal(covers, False)
        return cls(order, windows, pit.feed_tonnes[ids], beliefs, covers, ids)

    @cached_property
    def aims(self) -> dict[str, tuple[float, float]]:
        """For each grade, what to steer for, and how far from that is far.

        That is the middle of the window. With one end open, it is two standard errors inside.
        """
        aims, count = {}, self.order / self.tonnes.mean()
        for grade, window in self.windows.items():
            belief = self.beliefs[grade]
            typical = np.sqrt(np.mean(belief.deviation**2)) or belief.mean.std() / 10 or 1e-6
            room = 2 * typical / np.sqrt(count)
            low = window.min if np.isfinite(window.min) else window.max - 2 * room
            high = window.max if np.isfinite(window.max) else window.min + 2 * room
            aims[grade] = (low + high) / 2, (high - low) / 2
        return aims

    def astray(self, grade: str, error: np.ndarray) -> np.ndarray:
        """An error from the aim, which counts for little on a side where the window is open."""
        window = self.windows[grade]
        harmless = np.where(error > 0, np.isinf(window.max), np.isinf(window.min))
        return np.where(harmless, 0.1 * error, error)

    def draw(self, count: int, seed: int = 0) -> dict[str, np.ndarray]:
        """grade → (count, block) true grades, as the beliefs have them."""
        rng = np.random.default_rng(seed)
        return {grade: self.beliefs[grade].draw(count, rng) for grade in self.windows}


def _require_few(blocks: int) -> None:
    if blocks > MOST_BLOCKS:
        raise InputError(
            f"a face has at most {MOST_BLOCKS:,} blocks, not {blocks:,}; "
            "lower the order's tonnes or the reach, or use larger blocks"
        )
