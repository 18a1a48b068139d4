"""Ground that may not be mined."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import Term, Unavailable


@dataclass(frozen=True, eq=False)
class Barred(Rule):
    """The blocks of this mask stay in the ground, and are not undercut."""

    blocks: np.ndarray

    def terms(self, mine: Mine) -> Iterator[Term]:
        yield Unavailable("mine.barred or pushbacks", self.blocks)
