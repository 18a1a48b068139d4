"""What hedging learns about each node from one iteration to the next.

A node on which all bundles have agreed for a while is fixed, which shrinks every later closure.
A node whose values in the bundles change and come back is cycling: its W overshoots, so its ρ is
halved.
"""

from dataclasses import dataclass, field

import numpy as np

from pithedge.solvers.lp.relaxation import FREE

LONGEST_CYCLE = 3  # iterations
DAMPING, MOST_DAMPING = 0.5, 1 / 16
WHOLE = 1e-9  # a level this near 0 or 1 is whole


@dataclass
class Agreement:
    """The arrays are (period, block), and the same on every rank."""

    level: np.ndarray  # 0 or 1 where all bundles had that in the last iteration; else FREE
    streak: np.ndarray  # iterations in a row at that level
    damping: np.ndarray  # of ρ
    signatures: list[np.ndarray] = field(default_factory=list)  # the newest first

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Agreement":
        return cls(np.full(shape, FREE, np.int8), np.zeros(shape, np.int8), np.ones(shape, "f4"))

    def fixed(self, after: int) -> np.ndarray:
        """0, 1 or FREE, after so many in a row. They keep the precedences, as each x̄ does."""
        return np.where(self.streak >= after, self.level, FREE)

    def follow(self, xbar: np.ndarray, signature: np.ndarray | None) -> float:
        """Take in an iteration, and give the share of the nodes that are cycling.

        `signature` is a mix of the bundles' levels in which no two bundles weigh the same.
        Without one, ρ is left alone.
        """
        level = np.full_like(self.level, FREE)
        level[xbar < WHOLE], level[xbar > 1 - WHOLE] = 0, 1
        self.streak = np.minimum(self.streak * (level == self.level) + 1, 100)
        self.level = level
        if signature is None:
            return 0.0

        signature, cycling = signature.astype("f4"), np.zeros(level.shape, dtype=bool)
        for earlier in self.signatures[1:]:
            cycling |= (signature == earlier) & (signature != self.signatures[0])
        cycling &= level == FREE
        self.signatures = [signature, *self.signatures][:LONGEST_CYCLE]
        self.damping[cycling & (self.damping > MOST_DAMPING)] *= DAMPING
        return float(cycling.mean())
