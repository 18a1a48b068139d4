"""Plans side by side, and which is better."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge import Evaluation, Ideal, Mine, Result, Schedule
from pithedge.risk.evaluation import Estimate
from pithedge.rules.sequence import minable_blocks
from pithedge.storage import digest
from pithedge_experiments.charts.style import Look, looks
from pithedge_experiments.config.plans import ChancePlan, Plan, ScenariosPlan
from pithedge_experiments.findings import money
from pithedge_experiments.outcomes.business import Business
from pithedge_experiments.outcomes.workability import Workability
from pithedge_experiments.study import Study

_OF_SOLVING = {*Plan.model_fields, "frontier"} - {"model"}  # keys that leave the objective alone


class Measures(NamedTuple):
    """Those that a plan asked for, in money."""

    vss: float | None = None
    evpi: float | None = None
    gap: Estimate | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """One plan, checked and judged. A given schedule has no `method` and no `result`."""

    name: str
    model: str
    method: str | None
    mine: Mine
    schedule: Schedule
    evaluation: Evaluation
    result: Result | None = None
    npv_truth: float | None = None
    ideal: Ideal | None = None  # with one, the objective is a utility, and not money
    frontier: pd.DataFrame | None = None
    measures: Measures = field(default_factory=Measures)

    @cached_property
    def workability(self) -> Workability:
        return Workability(self.schedule, self.mine, self.evaluation)

    @property
    def open_periods(self) -> int:
        """All the mine's, unless it has an overhead and closes sooner. There is at least one."""
        if self.mine.overhead is None:
            return self.mine.periods
        return max(int(self.evaluation.dataset["life"].max()), 1)

    @property
    def joint_reliability(self) -> float | None:
        """The share of realisations in which every limit on delivered ore holds in every period."""
        met = self.evaluation.dataset["met"]
        return float(met.all(["period", "event"]).mean()) if met.size else None

    @property
    def confidence_index(self) -> list[int]:
        """By period. It is empty where the blocks have no ore probabilities."""
        index = self.evaluation.dataset.get("confidence_index")
        return [] if index is None else index.to_numpy().tolist()

    @property
    def risks(self) -> pd.DataFrame:
        """The share of realisations that miss each side of a limit (a column) in each period."""
        missed = self.evaluation.dataset["miss"] > 0
        risks = missed.mean("realisation").transpose("period", "limit").to_pandas()
        if (kept := self.workability.exposure_reliability) is not None and kept.size:
            return risks.assign(**{"exposed_ore.min": [*(1 - kept), math.nan]})
        return risks

    @property
    def delivery_risks(self) -> pd.DataFrame:
        """The same on the delivered ore, before any rerouting makes up for it."""
        return 1 - self.evaluation.reliability

    def missed_limits(self) -> dict[str, float]:
        """For each side of each limit, the share of realisations and periods that miss it."""
        return self.risks.mean().to_dict()


@dataclass(frozen=True, eq=False)
class Comparison:
    """The plans of a study, judged on the same realisations."""

    study: Study
    plans: dict[str, Outcome]

    @property
    def baseline(self) -> Outcome:
        """The plan named `baseline`, else the first deterministic plan, else the first."""
        return min(
            self.plans.values(),
            key=lambda plan: (plan.name != "baseline", plan.model != "deterministic"),
        )

    @property
    def best(self) -> Outcome:
        """The plan with the highest mean NPV. A tie goes to the baseline."""
        return max(self.baseline, *self.plans.values(), key=lambda plan: plan.evaluation.npv_mean)

    @property
    def rival(self) -> Outcome | None:
        """The best plan besides the baseline."""
        others = (plan for plan in self.plans.values() if plan is not self.baseline)
        return max(others, key=lambda plan: plan.evaluation.npv_mean, default=None)

    @cached_property
    def business(self) -> dict[str, Business]:
        return {
            name: Business(self.study, plan.mine, plan.schedule, plan.evaluation)
            for name, plan in self.plans.items()
        }

    def money(self, value: float) -> str:
        return money(value, self.study.config.currency)

    @property
    def millions(self) -> str:
        """The unit of money on an axis."""
        return f"{self.study.config.currency} million"

    @property
    def periods(self) -> int:
        """Those for which any plan keeps the mine open."""
        return max(plan.open_periods for plan in self.plans.values())

    @property
    def limits_at_risk(self) -> list[str]:
        """The sides of limits that some plan misses, in some realisation and period."""
        shares = (pair for plan in self.plans.values() for pair in plan.missed_limits().items())
        return list(dict.fromkeys(limit for limit, share in shares if share))

    @property
    def limits_rescued(self) -> list[str]:
        """Those that some plan keeps more often than its delivered ore alone would."""
        rescued = (
            limit
            for plan in self.plans.values()
            for limit, risks in plan.delivery_risks.items()
            if risks.mean() > plan.missed_limits().get(str(limit), 0) + 1e-9
        )
        return list(dict.fromkeys(map(str, rescued)))

    @property
    def cvar_tail(self) -> float:
        """One tail for all plans: that of the first to weigh CVaR, else a tenth."""
        tails = (
            plan.cvar_tail
            for plan in self.study.config.plans.values()
            if isinstance(plan, ScenariosPlan) and (plan.cvar_weight or plan.frontier)
        )
        return next(tails, 0.1)

    def with_best_bounds(self) -> "Comparison":
        """Each plan has the least of its own bound and those of the plans that relax it."""
        plans = dict(self.plans)
        for name, plan in self.plans.items():
            if result := plan.result:
                bound = min(
                    other.result.bound
                    for other in self.plans.values()
                    if other.result and (other is plan or self._relaxes(other, plan))
                )
                bound, within = max(bound, result.objective), result.bound_within_phases
                within = within and min(within, bound)
                result = replace(result, bound=bound, bound_within_phases=within)
                plans[name] = replace(plan, result=result)
        return replace(self, plans=plans)

    def _relaxes(self, loose: Outcome, tight: Outcome) -> bool:
        """Whether every schedule of `tight` is one of `loose`, with the same objective."""
        config, pair = self.study.config, (loose, tight)
        plans = [config.plans[each.name] for each in pair]
        models = [plan.model_dump(exclude=_OF_SOLVING) for plan in plans]
        if models[0] != models[1] or loose.ideal != tight.ideal:
            return False
        if loose.mine.stockpiles != tight.mine.stockpiles:
            return False
        wide, narrow = (config.mine_of(each.name).model_dump() for each in pair)
        differing = {key for key in wide if wide[key] != narrow[key]}
        if isinstance(plans[0], ChancePlan) and plans[0].guard:  # its margins follow its mine
            return not differing
        if np.isin(minable_blocks(tight.mine), minable_blocks(loose.mine)).all():
            differing -= {"barred", "pushbacks"}
        if (wide["sinking_rate"] or math.inf) >= (narrow["sinking_rate"] or math.inf):
            differing -= {"sinking_rate"}
        return all(
            key in ("exposed_ore", "width", "phases") and wide[key] is None for key in differing
        )

    def styled_plans(self) -> Iterator[tuple[Outcome, Look]]:
        return zip(self.plans.values(), looks(self.plans), strict=True)

    def gain(self, plan: Outcome) -> Estimate | None:
        """The paired gain over the baseline, which itself has none."""
        if plan is self.baseline:
            return None
        return plan.evaluation.gain_over(self.baseline.evaluation)

    @property
    def meaning_of_ore(self) -> str:
        """A sentence to follow a mention of ore probability, where the orebody defines it."""
        probability = self.study.orebody.blocks.get("ore_probability")
        ore = None if probability is None else probability.attrs.get("ore")
        return "" if ore in (None, "ore") else f" Ore is {ore.replace('>=', '≥')}."

    @property
    def test_digest(self) -> str:
        """Two runs that share it were judged on the same realisations, as far as both go."""
        blocks = self.study.test_realisations().blocks
        first = {name: own[:1] for name, own in (blocks.actual or blocks.realisations).items()}
        return digest([first or dict(blocks.estimate), self.study.in_sample * blocks.share.count])

    @property
    def judged_on(self) -> str:
        counts = self.study.config.realisations
        if counts.test:
            return f"{counts.test} unseen test realisation{'s' * (counts.test > 1)}"
        if counts.plan:
            return f"{counts.plan} planning realisation{'s' * (counts.plan > 1)} (in-sample)"
        return "the estimate (in-sample)"
