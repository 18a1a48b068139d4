"""Builds that are on grade with a stated chance, under what the realisations say of the ground.

A build's true grade is taken as normal, so each end of a window must lie some deviations from its
mean. The deviation is convex in the tonnes taken from each block. A tangent to it is linear,
which is to say that it is one more grade, with a limit of its own: a *cut*. So the build MIP is
solved again and again with more grades, which is Kelley's cutting-plane method.

Cuts alone come near slowly. After a few rounds, each block's grade is also marked down by a share
of its own deviation, the share that averaging left in the last plan. That soon ends the search, but
may exclude good plans, so the bound comes from the rounds before.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from pithedge.errors import InputError
from pithedge.operations.blending.builds.check import check_builds
from pithedge.operations.blending.builds.contents import contents_of
from pithedge.operations.blending.builds.plan import BuildPlan, NoBuildError, plan_builds
from pithedge.operations.blending.builds.site import Site
from pithedge.operations.blending.pit import WorkingPit
from pithedge.operations.blending.uncertain.pit_belief import PitBelief
from pithedge.operations.blending.window import Window

_CUT_ROUNDS, _ROUNDS = 3, 14
_OVERSHOOT = 1.03  # of each margin, so that the rounds end


class _End(NamedTuple):
    """One end of one window, in a plan."""

    build: str
    grade: str
    sign: int  # 1 for a min, and −1 for a max
    limit: float
    blocks: np.ndarray
    weights: np.ndarray  # of those blocks in the build's grade
    deviation: float
    risk: float


class _Cut(NamedTuple):
    """The build's mean of the grade, less `sign` × `margin`, must be within that end."""

    end: _End
    margin: np.ndarray  # (block,)


@dataclass(frozen=True, eq=False)
class Confidence:
    """Each build is to have all its grades in their windows with the chance `level`."""

    level: float
    ground: WorkingPit  # with the planning realisations

    def __post_init__(self) -> None:
        if not 0.5 <= self.level < 1:
            raise InputError(f"a confidence is from 0.5 to below 1, not {self.level:g}")
        if not self.beliefs:
            raise InputError("a confidence needs planning realisations; give 3 or more")

    @cached_property
    def beliefs(self) -> Mapping[str, PitBelief]:
        return {g: PitBelief.learnt(self.ground, g) for g in self.ground.blocks.realisations}

    def expected(self, pit: WorkingPit) -> WorkingPit:
        """The pit with the grades that the realisations lead one to expect, as its estimate."""
        return _with_grades(pit, {grade: belief.mean for grade, belief in self.beliefs.items()})

    def chances(self, plan: BuildPlan) -> dict[str, float]:
        """By build, the least chance that it is on grade. Misses are taken never to coincide."""
        ends = list(self._ends(plan))
        return {
            name: max(1 - sum(end.risk for end in ends if end.build == name), 0.0)
            for name in plan.site.builds
        }

    def plan(self, site: Site, time_limit: float | None = None, **options: Any) -> BuildPlan:
        """As `plan_builds`. If no plan is sure enough, the error's `nearest` is the surest found.

        The bound is for plans that give each end of a build's windows the same share of the risk.
        """
        began, site = time.monotonic(), replace(site, pit=self.expected(site.pit))
        surest = plan = plan_builds(site, time_limit=time_limit, **options)
        cuts: list[_Cut] = []
        margins: dict[tuple[str, str, int], float] = {}
        bound, marking_down = plan.bound, True
        for number in range(_ROUNDS + 1):
            chances, spent = self.chances(plan), time.monotonic() - began
            surest = max(surest, plan, key=lambda one: min(self.chances(one).values()))
            if min(chances.values()) >= self.level:
                return replace(plan, bound=min(bound, plan.hours), seconds=spent)
            if number == _ROUNDS or spent >= (time_limit or np.inf):
                break
            ends, marks = list(self._ends(plan)), []
            for end in (end for end in ends if end.deviation):
                belief, allowed = self.beliefs[end.grade], self._allowed(end, ends)
                deviations = -stdtrit(belief.count - 1, allowed)
                if chances[end.build] < self.level and end.risk > allowed:
                    overshoot = _OVERSHOOT ** max(number + 1 - _CUT_ROUNDS, 0)
                    cuts.append(_Cut(end, overshoot * deviations * self._tangent(end, site)))
                if marking_down and number >= _CUT_ROUNDS:
                    left = end.deviation / (end.weights @ belief.deviation[end.blocks])
                    margins[end[:3]] = share = max(_OVERSHOOT * left, margins.get(end[:3], 0.0))
                    marks.append(_Cut(end, deviations * share * belief.deviation))
            options["time_limit"] = time_limit and time_limit - spent
            found = _attempt(site, [*cuts, *marks], options)
            if found is None and marks:  # only a plan that averages more can do it
                found, marking_down = _attempt(site, cuts, options), False
            if found is None:
                break
            plan, bound = found, max(bound, found.bound) if number < _CUT_ROUNDS else bound
        worst, chance = min(self.chances(surest).items(), key=lambda pair: pair[1])
        raise NoBuildError(
            f"no way was found to make {worst} on grade with a confidence of {self.level:.0%}. The "
            f"surest plan has {chance:.0%}; widen its windows, or lower the confidence",
            replace(surest, bound=0.0, seconds=time.monotonic() - began),
        )

    def _allowed(self, end: _End, ends: list[_End]) -> float:
        return (1 - self.level) / sum(other.build == end.build for other in ends)

    def _tangent(self, end: _End, site: Site) -> np.ndarray:
        """(block,) what each adds to the build's deviation, for its weight in the build."""
        blocks, slope = np.flatnonzero(site.pit.diggable), np.zeros(len(site.pit.blocks))
        slope[blocks] = self.beliefs[end.grade].covariance(blocks, end.blocks, end.weights)
        return slope / end.deviation

    def _ends(self, plan: BuildPlan) -> Iterator[_End]:
        """Student's t allows for how few the realisations are."""
        site, contents = plan.site, contents_of(plan.site, plan.movements)
        for b, (name, build) in enumerate(site.builds.items()):
            used = contents.weights[b] > 0
            blocks, weights = contents.blocks[used], contents.weights[b, used]
            for grade, window in build.grades.items():
                if (belief := self.beliefs.get(grade)) is None:
                    continue
                mean = contents.grades(site, grade, belief.mean)[b]
                deviation = float(np.sqrt(weights @ belief.covariance(blocks, blocks, weights)))
                for sign, limit in ((1, window.min), (-1, window.max)):
                    if np.isfinite(limit):
                        room = sign * (mean - limit) + 1e-6 * abs(mean)
                        risk = stdtr(belief.count - 1, -room / (deviation or 1e-300))
                        yield _End(name, grade, sign, limit, blocks, weights, deviation, risk)


def _attempt(site: Site, cuts: list[_Cut], options: dict[str, Any]) -> BuildPlan | None:
    """The plan with each cut as a grade, told in the site's own grades."""
    grades, builds, piles = {}, dict(site.builds), dict(site.stockpiles)
    for number, (end, margin) in enumerate(cuts):
        name, build = f"{end.grade} cut {number}", builds[end.build]
        grades[name] = site.pit.grade(end.grade) - end.sign * margin
        window = Window(min=end.limit) if end.sign > 0 else Window(max=end.limit)
        builds[end.build] = replace(build, grades={**build.grades, name: window})
        for key, pile in piles.items():
            piles[key] = replace(pile, grades={**pile.grades, name: pile.grades.get(end.grade, 0)})
    tighter = replace(site, pit=_with_grades(site.pit, grades), builds=builds, stockpiles=piles)
    try:
        plan = plan_builds(tighter, **options)
    except NoBuildError:
        return None
    return replace(plan, site=site, account=check_builds(site, plan.movements))


def _with_grades(pit: WorkingPit, grades: Mapping[str, np.ndarray]) -> WorkingPit:
    changed = replace(pit, blocks=replace(pit.blocks, estimate={**pit.blocks.estimate, **grades}))
    changed.__dict__["precedence"] = pit.precedence
    return changed
