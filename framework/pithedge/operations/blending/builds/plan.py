"""Planning builds: the search, widened until it is exact, and its checked result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import get_args

import numpy as np
import pandas as pd

from pithedge.errors import InfeasibleError, InputError
from pithedge.operations.blending.builds.bounding import hours_to_uncover
from pithedge.operations.blending.builds.check import Account, Movements, check_builds
from pithedge.operations.blending.builds.contents import judge_builds
from pithedge.operations.blending.builds.highs import Highs
from pithedge.operations.blending.builds.model import Scope
from pithedge.operations.blending.builds.nearest import Easing, easings_of
from pithedge.operations.blending.builds.search import BuildSearch, Method
from pithedge.operations.blending.builds.settling import SETTLED, Mixing
from pithedge.operations.blending.builds.site import Site

_IMPOSSIBLE = "the builds cannot be made."
_MOST_STRIPPING = 1000  # blocks × builds; a nearest build that needs more is of no use this week


@dataclass(frozen=True, eq=False)
class BuildPlan:
    """Checked movements, what they give, and how far from the quickest they can be."""

    site: Site
    movements: Movements
    account: Account
    bound: float  # no plan takes fewer hours, under true mixing and on the whole pit
    lp_bound: float
    blocks: int  # those that were left after bounding the input
    rounds: pd.DataFrame  # of `iterate`: round, hours, the largest relative error in a grade, cycle
    seconds: float
    stopped_by: str  # gap, work or time_limit

    @property
    def hours(self) -> float:
        return self.account.hours

    @property
    def gap(self) -> float:
        excess = max(self.hours - self.bound, 0.0)
        return excess / self.bound if self.bound > 0 else math.inf if excess > 1e-9 else 0.0

    @property
    def iteration(self) -> str | None:
        """How `iterate` ended: settled, cycled or unsettled. The plan mixes truly in any case."""
        if self.rounds.empty:
            return None
        if self.rounds["error"].iloc[-1] < SETTLED:
            return "settled"
        return "cycled" if self.rounds["cycle"].any() else "unsettled"

    def judge(self, grades: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """Each build's grades, and whether it is `on_grade`, in each of (realisation, block)."""
        return judge_builds(self.site, self.movements, grades)

    def summary(self) -> str:
        return f"{self.hours:,.2f} hours, within {self.gap:.2%} of the bound {self.bound:,.2f}"


class NoBuildError(InfeasibleError):
    """The builds cannot be made. `nearest` is a plan for eased ones, if any tonnes can be had."""

    def __init__(self, message: str, nearest: BuildPlan | None) -> None:
        super().__init__(message)
        self.nearest = nearest


def plan_builds(
    site: Site,
    *,
    mixing: Mixing = "iterate",
    levels: int = 10,
    gap: float = 0.01,
    bound_input: bool = True,
    nodes: int = 2000,
    time_limit: float | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> BuildPlan:
    """Make the site's builds, one after another, in the least total time.

    A stockpile's grade is found by iterating from the middle of its range, or by discretising the
    share that is reclaimed into `levels` steps. Either way the plan holds under true mixing. The
    search ends within `gap` of its bound, or when each MIP has had its `nodes`. Without
    `bound_input`, one MIP holds the whole pit, which suits only small ones. Raises `NoBuildError`
    if the builds cannot be made.
    """
    if mixing not in get_args(Mixing) or levels < 1 or gap < 0:
        raise InputError("mixing is iterate or discretise, with levels from 1 and a gap from 0")
    steps = count()

    def report(stage: str) -> None:
        if progress:
            progress(f"{next(steps) + 1}. {stage}", 0, 1)

    method = Method(mixing, levels, gap, Highs(nodes, time_limit or math.inf), report)
    search = BuildSearch(site, method)
    if bound_input:
        _widen(search)
    else:
        search.everywhere()
    if not search.movements:
        if not bound_input:
            _refuse_the_impossible(site, method)
        within_time = Scope(
            site, np.flatnonzero(np.isfinite(hours_to_uncover(site, site.deadline)))
        )
        easings = easings_of(within_time, method)
        if easings and easings[0].misses:
            opening = _IMPOSSIBLE if search.hopeless else "no way to make the builds was found."
            raise NoBuildError(
                f"{opening} {_nearest_text(easings)}", _nearest(site, easings, method)
            )
        if easings and easings[0].movements:
            search.offer(easings[0].movements)
    if not search.movements:
        raise NoBuildError("no plan was found within the limits; raise nodes or time_limit", None)
    return _plan(search)


def _widen(search: BuildSearch) -> None:
    """Search ever more blocks, until those that are left out cannot be in a better plan."""
    site = search.site
    reach = min(1.3 * site.usual_hours, site.deadline)
    for attempt in count():
        search.within(reach)
        if not (search.movements or attempt):
            _refuse_the_impossible(site, search.method)
        everything = search.blocks == site.pit.diggable.sum()
        if search.done or everything or reach >= min(search.cutoff, site.deadline):
            return
        if search.method.highs.expired:
            raise NoBuildError("no plan was found within the time_limit; raise it", None)
        reach = min(search.cutoff if search.movements else 2 * reach, 3 * reach, site.deadline)


def _refuse_the_impossible(site: Site, method: Method) -> None:
    """With no limit on time any block can be had, so a blend of all the blocks decides."""
    if any(build.hours < math.inf for build in site.builds.values()):
        return
    easings = easings_of(Scope(site, np.flatnonzero(site.pit.diggable), slopes=False), method)
    if not easings or not easings[0].proven:
        return
    message = f"{_IMPOSSIBLE} {_nearest_text(easings)}"
    if easings[0].dug.sum() * len(site.builds) > _MOST_STRIPPING:
        hours = math.ceil(2 * site.usual_hours / len(site.builds))
        message += f" That would take {easings[0].dug.sum():,} blocks out of the pit."
        site = replace(site, builds={n: replace(b, hours=hours) for n, b in site.builds.items()})
        near = np.flatnonzero(np.isfinite(hours_to_uncover(site, site.deadline)))
        easings = easings_of(Scope(site, near), method)
        message += "".join(f" Sooner, {'; '.join(easing.misses)}." for easing in easings[:1])
    raise NoBuildError(message, _nearest(site, easings, method))


def _nearest_text(easings: list[Easing]) -> str:
    openings = zip(("At the nearest,", "Or else"), easings, strict=False)
    return " ".join(f"{opening} {'; '.join(easing.misses)}." for opening, easing in openings)


def _nearest(site: Site, easings: list[Easing], method: Method) -> BuildPlan | None:
    if not easings or not easings[0].builds:
        return None
    search = BuildSearch(replace(site, builds=easings[0].builds), method)
    if easings[0].movements:
        search.offer(easings[0].movements)
    search.within(search.site.usual_hours, easings[0].dug)
    return _plan(search) if search.movements else None


def _plan(search: BuildSearch) -> BuildPlan:
    assert search.movements is not None
    highs = search.method.highs
    return BuildPlan(
        site=search.site,
        movements=search.movements,
        account=check_builds(search.site, search.movements),
        bound=min(search.bound, search.hours),
        lp_bound=search.lp_bound,
        blocks=search.blocks,
        rounds=pd.DataFrame(search.rounds, columns=["round", "hours", "error", "cycle"]),
        seconds=highs.elapsed,
        stopped_by="gap" if search.closed else "time_limit" if highs.cut_short else "work",
    )
