"""Plans side by side, and which is better."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge import Evaluation, Ideal, Mine, Result, Schedule
from pithedge.risk.evaluation import Estimate
from pithedge_experiments.config.plans import ChancePlan, ScenariosPlan
from pithedge_experiments.findings import amount
from pithedge_experiments.report.style import Look, looks
from pithedge_experiments.study import Study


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

    def missed_limits(self) -> dict[str, float]:
        """For each side of each limit, the share of realisations and periods that miss it."""
        share = (self.evaluation.dataset["miss"] > 0).mean(["realisation", "period"])
        return dict(zip(share["limit"].to_numpy().tolist(), share.to_numpy().tolist(), strict=True))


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
    def cvar_tail(self) -> float:
        """One tail for all plans: that of the first to weigh CVaR, else a tenth."""
        tails = (
            plan.cvar_tail
            for plan in self.study.config.plans.values()
            if isinstance(plan, ScenariosPlan) and (plan.cvar_weight or plan.frontier)
        )
        return next(tails, 0.1)

    def styled_plans(self) -> Iterator[tuple[Outcome, Look]]:
        return zip(self.plans.values(), looks(self.plans), strict=True)

    def gain(self, plan: Outcome) -> Estimate | None:
        """The paired gain over the baseline, which itself has none."""
        if plan is self.baseline:
            return None
        return plan.evaluation.gain_over(self.baseline.evaluation)

    @property
    def judged_on(self) -> str:
        counts = self.study.config.realisations
        if counts.test:
            return f"{counts.test} unseen test realisation{'s' * (counts.test > 1)}"
        if counts.plan:
            return f"{counts.plan} planning realisation{'s' * (counts.plan > 1)} (in-sample)"
        return "the estimate (in-sample)"

    def verdict(self) -> list[str]:
        """The answer in a sentence, followed by what qualifies it."""
        sentences = [self._answer()]
        if self.study.in_sample:
            sentences.append(
                "There are no test realisations, so these figures are in-sample: "
                "they flatter a plan that was made on the same grades."
            )
        for name, plan in self.plans.items():
            if plan.result is not None:
                sentences += self._terms(plan)
            if missed := {limit: share for limit, share in plan.missed_limits().items() if share}:
                shares = ", ".join(f"{limit} in {100 * s:.3g}%" for limit, s in missed.items())
                sentences.append(f"{name} misses {shares} of periods.")
        return sentences

    def _terms(self, plan: Outcome) -> Iterator[str]:
        """How a plan's own keys bear on its figures."""
        name, config = plan.name, self.study.config.plans[plan.name]
        if config.mine:
            yield f"{name} was planned and judged with its own mine: {', '.join(config.mine)}."
        if isinstance(config, ScenariosPlan) and config.probabilities:
            yield f"{name} was planned with probabilities, but all count alike in judging it."
        if isinstance(config, ChancePlan):
            promise = f"{name} promised {100 * config.confidence:.3g}%"
            if config.joint:
                yield f"{promise} for all limits together, and keeps {plan.joint_reliability:.1%}."
            else:
                shares = plan.evaluation.reliability.stack()
                period, event = shares.idxmin()
                yield f"{promise}, and keeps {shares.min():.1%} at worst: {event}, period {period}."

    def _answer(self) -> str:
        baseline = self.baseline
        others = [plan for plan in self.plans.values() if plan is not baseline]
        if not others:
            mean = amount(baseline.evaluation.npv_mean)
            return f"{baseline.name} has a mean NPV of {mean} on {self.judged_on}."
        rival = max(others, key=lambda plan: plan.evaluation.npv_mean)
        winner, loser = (rival, baseline) if self.best is rival else (baseline, rival)
        if np.allclose(winner.evaluation.npv, loser.evaluation.npv, rtol=1e-9):
            return f"{winner.name} and {loser.name} are worth the same on {self.judged_on}."
        gain = winner.evaluation.gain_over(loser.evaluation)
        lead = amount(gain.mean)
        if loser.evaluation.npv_mean > 0:
            lead += f" ({gain.mean / loser.evaluation.npv_mean:.1%})"
        margin = f"{loser.name} by {lead} of mean NPV on {self.judged_on}"
        if np.isnan(gain.low):
            return f"{winner.name} leads {margin}. One case gives no interval for that."
        interval = f"The 95% interval, {amount(gain.low)} to {amount(gain.high)},"
        if gain.low > 0:
            return f"{winner.name} is better than {margin}. {interval} is clear of zero."
        return f"{winner.name} leads {margin}. {interval} includes zero, so this may be chance."
