"""Rows in the finite form that kernels and Lagrangian bounds need."""

from typing import NamedTuple

import numpy as np

from pithedge.problem import Rows

FAR = 1e30  # stands for an absent side, whose price is zero


class Sides(NamedTuple):
    """(period, row) arrays. A row's dual price lies between `lowest` ≤ 0 and `highest` ≥ 0."""

    lower: np.ndarray
    upper: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


def sides_of(rows: Rows) -> Sides:
    return Sides(
        lower=np.ascontiguousarray(np.maximum(rows.lower, -FAR)),
        upper=np.ascontiguousarray(np.minimum(rows.upper, FAR)),
        lowest=np.ascontiguousarray(np.where(np.isfinite(rows.lower), -rows.shortfall_price, 0.0)),
        highest=np.ascontiguousarray(np.where(np.isfinite(rows.upper), rows.excess_price, 0.0)),
    )


def dual_value(prices: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """What the room in the rows (the last axis) is worth at those prices."""
    side = np.where(prices > 0, upper, lower)
    return (prices * np.where(np.abs(side) < FAR, side, 0.0)).sum(axis=-1)
