"""Phases: a few pushbacks, each dug from the top, a bench at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import InPhases, Term
from pithedge.rules.width import square

MOST_PHASES = 50


@dataclass(frozen=True, eq=False)
class Phases(Rule):
    """At most `count` phases, designed with the schedule; or else those that are `given`.

    A designed phase is one piece, and each block lies in a square of side `width` that is all in
    its phase or air, but for the share `slivers` of the tonnes. `given` has a number from 1 for
    each block, or 0 outside the phases. A period digs at most `benches` benches of a phase, and at
    most `active` phases.
    """

    count: int | None = None
    width: float | None = None
    benches: int | None = None
    active: int | None = None
    slivers: float = 0.02
    given: np.ndarray | None = None

    def terms(self, mine: Mine) -> Iterator[Term]:
        given = None if self.given is None else np.asarray(self.given, int) * mine.standing
        sides, limits = square(self.width, mine.blocks.size), (self.benches, self.active)
        yield InPhases("mine.phases", given, self.count or 0, sides, self.slivers, *limits)

    def validate_for(self, mine: Mine) -> None:
        if (self.count is None) == (self.given is None):
            raise InputError("give phases either a count, or each block's own phase")
        counts = (self.count, self.benches, self.active)
        if any(count is not None and count < 1 for count in counts) or not 0 <= self.slivers <= 1:
            raise InputError("phases' count, benches and active are 1 or more, and slivers 0 to 1")
        size = mine.blocks.size
        if self.width is not None and self.width < min(size[:2]):
            raise InputError(
                f"phases.width is a length, and blocks here are {size[0]:g} × {size[1]:g}; for "
                f"three blocks write {3 * size[0]:g}, not {self.width:g}"
            )
        if self.given is not None:
            given = np.asarray(self.given, float)
            if given.shape != (len(mine.blocks),) or not ((given >= 0) & (given % 1 == 0)).all():
                raise InputError("give each block a whole phase from 1, or 0 outside the phases")
        count = self.count or len(np.setdiff1d(np.asarray(self.given), [0]))
        if not 0 < count <= MOST_PHASES:
            raise InputError(f"there are {count} phases; give 1 to {MOST_PHASES}")
