"""What a comparison of plans comes to, in words."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from pithedge.models.stocks import assumed_grades
from pithedge_experiments.config.plans import ChancePlan, ScenariosPlan
from pithedge_experiments.findings import amount
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report.phases import phase_notes
from pithedge_experiments.report.slopes import slope_notes
from pithedge_experiments.report.support import support_notes


def answer(comparison: Comparison) -> str:
    """A plan is called better only if the 95% interval of its gain excludes zero."""
    baseline, rival, judged_on = comparison.baseline, comparison.rival, comparison.judged_on
    if rival is None:
        mean = amount(baseline.evaluation.npv_mean)
        return f"{baseline.name} has a mean NPV of {mean} on {judged_on}."
    winner, loser = (rival, baseline) if comparison.best is rival else (baseline, rival)
    more, less = winner.evaluation, loser.evaluation
    if np.allclose(more.npv, less.npv, rtol=1e-9):
        return f"{winner.name} and {loser.name} are worth the same on {judged_on}."
    gain = more.gain_over(less)
    share = f" ({gain.mean / less.npv_mean:.1%})" if less.npv_mean > 0 else ""
    lead = (
        f"{winner.name} {'is better than' if gain.low > 0 else 'leads'} {loser.name} by "
        f"{amount(gain.mean)}{share}: a mean NPV of {amount(more.npv_mean)} against "
        f"{amount(less.npv_mean)}, on {judged_on}."
    )
    if np.isnan(gain.low):
        return f"{lead} One case gives no interval for that."
    return (
        f"{lead} With 95% confidence the gain is between {amount(gain.low)} and "
        f"{amount(gain.high)}, so it {'is unlikely to' if gain.low > 0 else 'may'} be chance."
    )


def notes(comparison: Comparison) -> list[str]:
    """The risks, the proof, and whatever else qualifies the answer."""
    sentences = []
    if comparison.study.in_sample:
        sentences.append(
            "There are no test realisations, so these figures are in-sample: "
            "they flatter a plan that was made on the same grades."
        )
    if idle := [name for name, plan in comparison.plans.items() if not plan.schedule.period.any()]:
        sentences.append(f"Nothing is mined in {_list(idle)}. Check the prices, costs and units.")
    sentences += [*_risks(comparison), *_proof(comparison), *phase_notes(comparison)]
    sentences += _sides(comparison)
    sentences += support_notes(comparison)
    sentences += slope_notes(*(plan.mine for plan in comparison.plans.values()))
    for plan in comparison.plans.values():
        if plan.result is not None:
            sentences += _terms(plan, comparison)
    return sentences


def target(limit: str) -> str:
    """`mill.tonnes.min` as "minimum tonnes to mill"."""
    rest, _, side = limit.rpartition(".")
    place, _, quantity = rest.rpartition(".")
    if side not in ("min", "max"):
        return limit
    where = {"": "", "mine": " mined"}.get(place, f" to {place}")
    return f"{side}imum {quantity.replace('_', ' ')}{where}"


def risk(by_period: pd.Series) -> str:
    """In the average period, and in the worst."""
    worst = f" ({_percent(by_period.max())} in period {by_period.idxmax()})"
    return _percent(by_period.mean()) + (worst if by_period.nunique() > 1 else "")


def proven_gap(gap: float) -> str:
    """Rounded up, so that it claims no more than is proven."""
    return f"{math.ceil(round(1e4 * gap, 4)) / 1e4:.2%}" if math.isfinite(gap) else ""


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _risks(comparison: Comparison) -> Iterator[str]:
    def by_plan(limit: str, risks: Callable[[Outcome], pd.DataFrame]) -> str:
        return _list(
            f"{_percent(risks(plan)[limit].mean())} for {name}"
            for name, plan in comparison.plans.items()
            if limit in risks(plan)
        )

    for limit in comparison.limits_at_risk:
        shares = by_plan(limit, lambda plan: plan.risks)
        yield f"The risk of missing the {target(limit)}, in an average period, is {shares}."
    if not comparison.limits_at_risk:
        yield "No target is missed in any period."
    for limit in comparison.limits_rescued:
        yield (
            f"Keeping the {target(limit)} relies on rerouting rock once its grade is known. "
            "If every block went strictly by its cut-off, the risk of missing it would be "
            f"{by_plan(limit, lambda plan: plan.delivery_risks)}."
        )


def _proof(comparison: Comparison) -> Iterator[str]:
    gaps = {name: plan.result.gap for name, plan in comparison.plans.items() if plan.result}
    proven = [
        f"{name} is within {proven_gap(gap)}" for name, gap in gaps.items() if math.isfinite(gap)
    ]
    if proven:
        yield (
            f"It is proven that {_list(proven)} of the best possible schedule, "
            "for the model and the grades that it was made on."
        )
        piles = (assumed_grades(plan.mine) for plan in comparison.plans.values() if plan.result)
        if assumed := "; ".join(dict.fromkeys(filter(None, piles))):
            yield f"That holds only with {assumed}. A pile that is truly mixed may earn more."
    if unproven := [name for name, gap in gaps.items() if not math.isfinite(gap)]:
        yield f"Nothing is proven of how far from the best {_list(unproven)} may be."


def _sides(comparison: Comparison) -> Iterator[str]:
    """The slopes take all beyond the block model for air, so there a pit has no wall to pay for."""
    cells = comparison.baseline.mine.blocks.cells
    last = cells.max(axis=0)[:2]
    on_side = (((cells[:, :2] == 0) | (cells[:, :2] == last)) & (last > 0)).any(axis=1)
    through = []
    for name, plan in comparison.plans.items():
        dug = cells[on_side & (plan.schedule.period > 0), :2]
        if len(np.unique(dug, axis=0)) < len(dug):  # somewhere, more than the top block
            through.append(name)
    if through:
        yield (
            f"In {_list(through)}, the pit cuts through a side of the block model, beyond "
            "which no stripping is counted. If there is rock there, extend the model."
        )


def _terms(plan: Outcome, comparison: Comparison) -> Iterator[str]:
    """How a plan's own keys bear on its figures."""
    name, config = plan.name, comparison.study.config.plans[plan.name]
    if other := plan.result and plan.result.solved_by:
        yield f"{name} is so small that the method {other} solved it, in place of {plan.method}."
    if config.mine:
        own = _list(f"mine.{key}" for key in config.mine)
        yield f"{name} was planned and judged with its own {own}."
    if isinstance(config, ScenariosPlan) and config.probabilities:
        yield f"{name} was planned with probabilities, but all count alike in judging it."
    if isinstance(config, ChancePlan):
        promise = f"{name} promised {100 * config.confidence:.3g}%"
        if config.joint:
            yield f"{promise} for all limits together, and keeps {plan.joint_reliability:.1%}."
        else:
            shares = plan.evaluation.reliability.stack()
            period, event = shares.idxmin()
            worst = f"the {target(event)} in period {period}"
            yield f"{promise}, and keeps {shares.min():.1%} at worst: {worst}."


def _list(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
