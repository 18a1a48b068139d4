"""One period of a long-term plan, as a build for each week.

Each week is a build MIP on the next few weeks of the plan's own sequence. Left to itself that MIP
never strips waste before it must. So, as Sweatman et al. advise, stripping is kept outside it: once
the build is made, the fleet digs on along the sequence until it has kept up with the period.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.operations.blending.builds.check import Account, Movements, check_builds
from pithedge.operations.blending.builds.movements import with_routes
from pithedge.operations.blending.builds.plan import BuildPlan, NoBuildError, plan_builds
from pithedge.operations.blending.builds.site import PLANT, WASTE, Build, Site
from pithedge.operations.blending.window import Window

_LOTS = 4  # into which a stripped block is cut, so that the excavators finish together
_PLAY = 1e-8  # relative, in a week's tonnes
_DUST = 1e-5  # of a block, which is not worth digging or leaving


class WeeklyPlan(NamedTuple):
    plan: BuildPlan  # its bound is for digging the same tonnes, with no travel and no waiting
    missed: dict[str, str]  # by build: why it is only the nearest to what was wanted


@dataclass(frozen=True, eq=False)
class Weeks:
    """Weeks `first` to `last` of a period that has `weeks`.

    A grade in `tolerances` must be within that share of what the sequence would feed next.
    """

    sequence: np.ndarray  # the period's blocks, in an order that keeps the slopes
    destination: np.ndarray  # (block,) plant, waste or the name of a stockpile
    weeks: int = 52
    first: int = 1
    last: int = 52
    tolerances: Mapping[str, float] = field(default_factory=dict)
    ahead: float = 3.0  # weeks of ore from which a build may choose

    def __post_init__(self) -> None:
        if not (1 <= self.first <= self.last <= self.weeks and self.ahead >= 1):
            raise InputError(
                f"weeks {self.first} to {self.last} are not among the period's {self.weeks}, or "
                "the builds look less than a week ahead; correct that"
            )

    def plan(
        self,
        site: Site,
        planner: Callable[[Site], BuildPlan] = plan_builds,
        progress: Callable[[int, int], None] | None = None,
    ) -> WeeklyPlan:
        """The site's one build has every week's grade limits, and its most tonnes.

        What is left to feed is shared evenly among the weeks that are left.
        """
        began, (usual,) = time.monotonic(), site.builds.values()
        builds: dict[str, Build] = {}
        missed: dict[str, str] = {}
        now, moved = site, []
        for week in range(self.first, self.last + 1):
            if progress:
                progress(week - self.first, self.last + 1 - self.first)
            name, to_go = f"week {week}", self.weeks + 1 - week
            plan, why = self._build(self._order(now, name, usual, to_go), planner)
            missed |= {name: why} if why else {}
            if plan is None:
                break
            whole = replace(now, builds=plan.site.builds)
            movements = self._stripped(whole, plan, now.pit.tonnes[self.sequence].sum() / to_go)
            builds |= plan.site.builds
            moved.append(movements)
            now = _after(whole, check_builds(whole, movements))
            usual = replace(usual, positions=_positions(whole, movements))
        if not builds:
            raise NoBuildError(next(iter(missed.values())), None)
        site = replace(site, builds=builds)
        movements = Movements(*(_together(tables) for tables in zip(*moved, strict=True)))
        account = check_builds(site, movements)
        digging = movements.digs["tonnes"].sum() / sum(e.rate for e in site.excavators.values())
        bound = max(digging, account.builds["tonnes"].sum() / site.plant_rate)
        rounds, seconds = pd.DataFrame(), time.monotonic() - began
        figures = bound, bound, len(self.sequence), rounds, seconds, "work"
        return WeeklyPlan(BuildPlan(site, movements, account, *figures), missed)

    def _order(self, site: Site, name: str, usual: Build, to_go: int) -> Site:
        """The site with this week's build. It counts on the stockpiles that have a weekly share."""
        pit, piles = site.pit, site.stockpiles
        drawn = {
            key: min(pile.most_reclaimed, pile.tonnes - pile.min)
            for key, pile in piles.items()
            if pile.most_reclaimed < math.inf
        }
        ore = self.sequence[self.destination[self.sequence] == PLANT]
        offered = pit.feed_tonnes[ore]
        tonnes = min(offered.sum() / to_go + sum(drawn.values()), usual.tonnes.max)
        if tonnes <= 0:
            raise InputError(f"the plan leaves nothing to feed in {name}; plan fewer weeks")
        taken = (tonnes - sum(drawn.values()) - offered.cumsum() + offered).clip(0, offered)
        grades = dict(usual.grades)
        for grade, tolerance in self.tolerances.items():
            metal = taken @ pit.diluted(pit.grade(grade)[ore])
            metal += sum(most * piles[key].grades.get(grade, 0) for key, most in drawn.items())
            target = metal / (taken.sum() + sum(drawn.values()))
            grades[grade] = Window(target * (1 - tolerance), target * (1 + tolerance))
        order = replace(usual, tonnes=Window(tonnes * (1 - _PLAY), tonnes), grades=grades)
        return replace(site, builds={name: order})

    def _build(
        self, site: Site, planner: Callable[[Site], BuildPlan]
    ) -> tuple[BuildPlan | None, str]:
        """From the front of the sequence or, failing that, from all of it."""
        pit, (build,) = site.pit, site.builds.values()
        ore = (pit.feed_tonnes * (self.destination == PLANT))[self.sequence].cumsum()
        front = 1 + np.searchsorted(ore, min(self.ahead * build.tonnes.max, ore[-1]))
        nearest, why = None, ""
        for count in sorted({min(front, len(ore)), len(ore)}):
            within = np.isin(np.arange(len(pit.blocks)), self.sequence[:count])
            try:
                return planner(replace(site, pit=pit.later(1 - pit.left, within))), ""
            except NoBuildError as error:
                nearest, why = error.nearest or nearest, str(error)
        return nearest, why

    def _stripped(self, site: Site, plan: BuildPlan, due: float) -> Movements:
        """The build's movements, with more that bring the tonnes dug up to those `due`."""
        pit, digs, ((name, build),) = site.pit, plan.movements.digs, site.builds.items()
        left = pit.blocks.tonnes * (1 - plan.account.mined)
        due -= digs["tonnes"].sum()
        hours = plan.account.excavators[["digging", "travel"]].sum(axis=1).to_numpy().copy()
        room = {
            row["stockpile"]: site.stockpiles[row["stockpile"]].max - row["opening"] - row["added"]
            for row in plan.account.stockpiles.to_dict("records")
        }
        rates, penalties = np.array([(e.rate, e.penalty) for e in site.excavators.values()]).T
        graph, rows = pit.precedence, []
        for block in self.sequence[self.destination[self.sequence] != PLANT].tolist():
            covers = block + graph.offsets[graph.start[block] : graph.stop[block]]
            if due <= _DUST * pit.blocks.tonnes[block] or not left[block] or left[covers].any():
                continue
            tonnes = left[block] if left[block] - due <= _DUST * left[block] else due
            left[block], due = left[block] - tonnes, due - tonnes
            at = pit.blocks.centroids[block]
            away = np.array([math.dist(start, at[: len(start)]) for start in site.starts(build)])
            spent = tonnes / _LOTS * (1 / rates + penalties * away / pit.tonnes[block])
            for _ in range(_LOTS):
                to, chosen = self.destination[block], (hours + spent).argmin()
                hours[chosen] += spent[chosen]
                if to in room:
                    room[to] -= tonnes / _LOTS * pit.feed_tonnes[block] / pit.tonnes[block]
                    fits = room[to] >= 0 and site.accepted[block, site.destinations.index(to)]
                    to = to if fits else WASTE
                rows.append((name, list(site.excavators)[chosen], block, to, tonnes / _LOTS))
        digs = _together([digs, pd.DataFrame(rows, columns=digs.columns)])
        digs = digs.groupby(list(digs.columns[:-1]), sort=False, as_index=False).sum()
        movements = plan.movements._replace(digs=digs)
        return with_routes(site, movements) if site.routed else movements


def _after(site: Site, account: Account) -> Site:
    piles = dict(site.stockpiles)
    for row in account.stockpiles.to_dict("records"):
        pile = piles[row["stockpile"]]
        grades = {**pile.grades, **{grade: np.nan_to_num(row[grade]) for grade in site.grades}}
        tonnes = float(np.clip(row["closing"], pile.min, pile.max))
        piles[row["stockpile"]] = replace(pile, tonnes=tonnes, grades=grades)
    return replace(site, pit=site.pit.later(account.mined, site.pit.within), stockpiles=piles)


def _positions(site: Site, movements: Movements) -> dict[str, tuple[float, ...]]:
    """Each excavator goes on from the block that it dug most of."""
    (build,) = site.builds.values()
    most = movements.digs.sort_values("tonnes", kind="stable").groupby("excavator")["block"].last()
    centroids = site.pit.blocks.centroids
    return {**build.positions, **{name: tuple(centroids[block]) for name, block in most.items()}}


def _together(tables: list[pd.DataFrame] | tuple[pd.DataFrame, ...]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
