"""A range that a grade or a tonnage must lie in."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pithedge.errors import InputError


@dataclass(frozen=True)
class Window:
    """Both ends belong to it."""

    min: float = -math.inf
    max: float = math.inf

    def __post_init__(self) -> None:
        if not self.min <= self.max:
            raise InputError(f"min {self.min:g} is above max {self.max:g}; swap or correct them")

    @property
    def middle(self) -> float:
        return (self.min + self.max) / 2

    def holds(self, values: ArrayLike, tolerance: float = 0.0) -> np.ndarray:
        values = np.asarray(values)
        return (values >= self.min - tolerance) & (values <= self.max + tolerance)
