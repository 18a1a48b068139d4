"""The grade envelope: which loads leave a build's target within reach of the stocks."""

from collections.abc import Sequence

import numpy as np

Stocks = Sequence[tuple[float, float]]  # pairs of a grade and its loads, which may be infinite

ROUNDING = 1e-9


def grade_envelope(
    loads: int, target: float, crushed: Sequence[float], stocks: Stocks, tolerance: float = 0.0
) -> tuple[float, float]:
    """The lowest and highest grade of a next load that leave the target within reach.

    `crushed` holds the grades so far, of a build of `loads`. The rest is to come from `stocks`.
    If they are too few, both ends are NaN.
    """
    rest, wanted = loads - len(crushed) - 1, loads * target - sum(crushed)
    poorest, richest = extreme_sums(rest, stocks)
    return wanted - loads * tolerance - richest, wanted + loads * tolerance - poorest


def extreme_sums(loads: int, stocks: Stocks) -> tuple[float, float]:
    """The sums of the grades of so many of the poorest loads, and of the richest, or NaN."""
    return _first(loads, sorted(stocks)), _first(loads, sorted(stocks, reverse=True))


def _first(loads: int, stocks: Stocks) -> float:
    total, wanted = 0.0, float(loads)
    for grade, held in stocks:
        total, wanted = total + grade * min(held, wanted), wanted - min(held, wanted)
    return np.nan if wanted else total
