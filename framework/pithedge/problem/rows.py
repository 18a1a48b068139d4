"""Limits on totals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Rows:
    """Limits on some totals in each period. The arrays are (period, row).

    An absent side is infinite. A price is discounted already, and is infinite where a side is hard.
    """

    names: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    shortfall_price: np.ndarray
    excess_price: np.ndarray
    rules: tuple[str, ...] = ()  # the names that are a rule's own key, and have no min or max

    @classmethod
    def hard(cls, names: Sequence[str], lower: np.ndarray, upper: np.ndarray) -> Rows:
        return cls(tuple(names), lower, upper, *np.full((2, *lower.shape), np.inf))

    @classmethod
    def of_rule(cls, key: str, lower: np.ndarray, upper: np.ndarray) -> Rows:
        """One hard row, whose misses are blamed on that key."""
        return replace(cls.hard([key], lower, upper), rules=(key,))

    @classmethod
    def joined(cls, parts: Sequence[Rows], periods: int) -> Rows:
        arrays = [np.empty((4, periods, 0))]
        arrays += [np.stack([p.lower, p.upper, p.shortfall_price, p.excess_price]) for p in parts]
        names = tuple(name for part in parts for name in part.names)
        joined = cls(names, *np.ascontiguousarray(np.concatenate(arrays, axis=2)))
        return replace(joined, rules=tuple(key for part in parts for key in part.rules))

    def __len__(self) -> int:
        return len(self.names)

    def side_name(self, row: int, side: str) -> str:
        """Such as mill.tonnes.min."""
        name = self.names[row]
        return name if name in self.rules else f"{name}.{side}"

    def only(self, chosen: np.ndarray) -> Rows:
        return replace(
            self,
            names=tuple(self.names[row] for row in chosen),
            lower=self.lower[:, chosen],
            upper=self.upper[:, chosen],
            shortfall_price=self.shortfall_price[:, chosen],
            excess_price=self.excess_price[:, chosen],
        )

    def repriced(self, reprice: Callable[[np.ndarray], np.ndarray]) -> Rows:
        shortfall, excess = reprice(self.shortfall_price), reprice(self.excess_price)
        return replace(self, shortfall_price=shortfall, excess_price=excess)


@dataclass(frozen=True, eq=False)
class Links:
    """Hard limits on sums over several periods. Each term is the total of a row with no limit of
    its own in that period; that of a routing row is its mean over the scenarios.
    """

    names: tuple[str, ...]
    lower: np.ndarray  # (link,)
    upper: np.ndarray
    owner: np.ndarray  # (period, mining row then routing row) the link of each total, or −1

    def sums(self, totals: np.ndarray) -> np.ndarray:
        """(link,) from (period, row) totals."""
        terms = np.broadcast_to(totals, self.owner.shape).ravel()
        return np.bincount(self.owner.ravel() + 1, terms, len(self.names) + 1)[1:]
