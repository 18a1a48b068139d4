"""What a comparison of plans comes to, in words."""

import math
from collections.abc import Iterator

import numpy as np

from pithedge.models.stocks import assumed_grades
from pithedge_experiments.config.plans import ChancePlan, ScenariosPlan
from pithedge_experiments.findings import listed
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report.phases import phase_notes
from pithedge_experiments.report.slopes import slope_notes
from pithedge_experiments.report.support import support_notes
from pithedge_experiments.report.targets import target, target_notes


def answer(comparison: Comparison) -> str:
    """A plan is called better only if the 95% interval of its gain excludes zero."""
    baseline, rival, judged_on = comparison.baseline, comparison.rival, comparison.judged_on
    money = comparison.money
    if rival is None:
        mean = money(baseline.evaluation.npv_mean)
        return f"{baseline.name} has a mean NPV of {mean} on {judged_on}."
    winner, loser = (rival, baseline) if comparison.best is rival else (baseline, rival)
    more, less = winner.evaluation, loser.evaluation
    if np.allclose(more.npv, less.npv, rtol=1e-9):
        return f"{winner.name} and {loser.name} are worth the same on {judged_on}."
    gain = more.gain_over(less)
    share = f" ({gain.mean / less.npv_mean:.1%})" if less.npv_mean > 0 else ""
    lead = (
        f"{winner.name} {'is better than' if gain.low > 0 else 'leads'} {loser.name} by "
        f"{money(gain.mean)}{share}: a mean NPV of {money(more.npv_mean)} against "
        f"{money(less.npv_mean)}, on {judged_on}."
    )
    if np.isnan(gain.low):
        return f"{lead} One case gives no interval for that."
    return (
        f"{lead} With 95% confidence the gain is between {money(gain.low)} and "
        f"{money(gain.high)}, so it {'is unlikely to' if gain.low > 0 else 'may'} be chance."
    )


def notes(comparison: Comparison) -> list[str]:
    """The risks, the proof, and whatever else qualifies the answer."""
    return [
        *dangers(comparison),
        *doubts(comparison),
        *grounds(comparison),
        *phase_notes(comparison),
    ]


def dangers(comparison: Comparison) -> Iterator[str]:
    """What could sink the plans."""
    if idle := [name for name, plan in comparison.plans.items() if not plan.schedule.period.any()]:
        yield f"Nothing is mined in {listed(idle)}. Check the prices, costs and units."
    yield from target_notes(comparison)


def doubts(comparison: Comparison) -> Iterator[str]:
    """How sure their figures are."""
    if comparison.study.in_sample:
        yield (
            "There are no test realisations, so these figures are in-sample: "
            "they flatter a plan that was made on the same grades."
        )
    yield from _proof(comparison)
    for plan in comparison.plans.values():
        if plan.result is not None:
            yield from _terms(plan, comparison)


def grounds(comparison: Comparison) -> Iterator[str]:
    """Where they rest on less than one would think."""
    yield from (*_sides(comparison), *support_notes(comparison), *_life(comparison))
    yield from slope_notes(*(plan.mine for plan in comparison.plans.values()))


def proven_gap(gap: float) -> str:
    """Rounded up, so that it claims no more than is proven."""
    return f"{math.ceil(round(1e4 * gap, 4)) / 1e4:.2%}" if math.isfinite(gap) else ""


def _proof(comparison: Comparison) -> Iterator[str]:
    gaps = {name: plan.result.gap for name, plan in comparison.plans.items() if plan.result}
    proven = [
        f"{name} is within {proven_gap(gap)}" for name, gap in gaps.items() if math.isfinite(gap)
    ]
    if proven:
        yield (
            f"It is proven that {listed(proven)} of the best possible schedule, "
            "for the model and the grades that it was made on."
        )
        piles = (assumed_grades(plan.mine) for plan in comparison.plans.values() if plan.result)
        if assumed := "; ".join(dict.fromkeys(filter(None, piles))):
            yield f"That holds only with {assumed}. A pile that is truly mixed may earn more."
    if unproven := [name for name, gap in gaps.items() if not math.isfinite(gap)]:
        yield f"Nothing is proven of how far from the best {listed(unproven)} may be."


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
            f"In {listed(through)}, the pit cuts through a side of the block model, beyond "
            "which no stripping is counted. If there is rock there, extend the model."
        )


def _terms(plan: Outcome, comparison: Comparison) -> Iterator[str]:
    """How a plan's own keys bear on its figures."""
    name, config = plan.name, comparison.study.config.plans[plan.name]
    if other := plan.result and plan.result.solved_by:
        yield f"{name} is so small that the method {other} solved it, in place of {plan.method}."
    if config.mine:
        own = listed(f"mine.{key}" for key in config.mine)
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


def _life(comparison: Comparison) -> Iterator[str]:
    for name, plan in comparison.plans.items():
        dataset, periods = plan.evaluation.dataset, plan.mine.periods
        working = dataset["tonnes"].max(["realisation", "destination"]).to_numpy() > 0
        life = int(dataset["life"].max())
        if idle := (np.flatnonzero(~working[:life]) + 1).tolist():
            if plan.result and plan.mine.overhead is None:
                yield (
                    f"{name} stands idle in period {listed(map(str, idle))}, and then starts "
                    "again. To have it pay for each period that it stays open, give mine.overhead."
                )
        elif plan.result and plan.mine.overhead is not None and life == periods:
            yield f"{name} uses all {periods} periods. With more, it might choose a longer life."
