"""The top of the report, for those who decide: which plan, what it is worth, and how surely."""

import math
from collections.abc import Iterator

import numpy as np

from pithedge.risk.finance.production import WHOLE_LIFE
from pithedge_experiments.config.plans import ChancePlan, DeterministicPlan, ScenariosPlan
from pithedge_experiments.findings import listed, mass, percent
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report import verdict
from pithedge_experiments.report.project import rate, spread, when

_WHOLES = ("all prices", "all operating costs")  # the sums of other inputs
_NAMED_INPUTS = 3


def answer(comparison: Comparison) -> str:
    best, compared = comparison.best, verdict.answer(comparison)
    if (project := comparison.business[best.name].project) is None:
        return compared
    figures, money = project.figures, comparison.money
    irr, payback = figures["irr_p50"], figures["payback_p50"]
    returns = [f"its IRR is {rate(irr)}"]
    returns += [
        f"it pays back in {when(payback)}" if math.isfinite(payback) else "it never pays back"
    ]
    worth = f"After capital and tax, {best.name} has a mean NPV of {money(figures['npv_mean'])}"
    worth += ", so the project does not pay" * (figures["npv_mean"] < 0)
    usually = "In the median case, " if len(project.flow.npv) > 1 else "On these grades, "
    before = f" Before capital and tax, {compared}" if comparison.rival else ""
    return f"{worth}. {usually}{listed(returns)}.{before}"


def headline(comparison: Comparison) -> list[tuple[str, str, str]]:
    best, money = comparison.best, comparison.money
    business, several = comparison.business[best.name], len(best.evaluation.npv) > 1
    totals = business.production.set_index(["period", "measure"])["mean"][WHOLE_LIFE]
    life = float(best.evaluation.dataset["life"].median())
    size = f"{mass(totals['ore processed'])} processed in {life:g} period{'s' * (life != 1)}"
    figures = [("Best plan" if comparison.rival else "Plan", best.name, size)]
    if (project := business.project) is None:
        low, _, high = map(money, best.evaluation.npv_percentiles)
        remark = "before capital and tax" + f"; P10 to P90: {low} to {high}" * several
        return [*figures, ("Mean NPV", money(best.evaluation.npv_mean), remark)]
    for label, name, middle, shown in (
        ("NPV after tax", "npv", "mean", money),
        ("IRR", "irr", "p50", rate),
        ("Payback", "payback", "p50", when),
        ("Peak funding", "peak_funding", "p50", money),
    ):
        span = spread(project.figures, name, shown)
        figures.append(
            (label, shown(project.figures[f"{name}_{middle}"]), span and f"P10 to P90: {span}")
        )
    losses = f"{np.sum(project.flow.npv < 0)} of {len(project.flow.npv)} realisations"
    return figures + [("Chance of a loss", percent(project.flow.chance_of_loss), losses)] * several


def briefing(comparison: Comparison) -> dict[str, list[str]]:
    return {
        "The plans": [_described(plan, comparison) for plan in comparison.plans.values()],
        "How sure that is": [
            *_method(comparison),
            *project_notes(comparison),
            *verdict.doubts(comparison),
        ],
        "What it rests on": [*_assumptions(comparison), *verdict.grounds(comparison)],
        "What could sink it": [*_exposures(comparison), *verdict.dangers(comparison)],
    }


def project_notes(comparison: Comparison) -> Iterator[str]:
    """What qualifies the figures after tax."""
    projects = {name: own.project for name, own in comparison.business.items() if own.project}
    for name, project in projects.items():
        ranked = project.flow.ranked_irr
        reasons = {
            "every rate gives a loss": ranked == -np.inf,
            "no outlay comes before the income": ranked == np.inf,
            "the cash flow has no single rate": np.isnan(ranked),
        }
        if told := [f"in {own.sum()}, {why}" for why, own in reasons.items() if own.any()]:
            count = f"{np.sum(~np.isfinite(ranked))} of {len(ranked)} realisations"
            yield f"The IRR of {name} is not defined in {count}: {'; '.join(told)}."
    best, npv = comparison.best.name, {n: own.figures["npv_mean"] for n, own in projects.items()}
    if npv and npv[richest := max(npv, key=npv.__getitem__)] > npv[best] + 1e-9 * abs(npv[best]):
        yield (
            f"After tax, {richest} is ahead of {best} by "
            f"{comparison.money(npv[richest] - npv[best])}. Plans are ranked before capital and "
            "tax, with the prices of missed targets taken off."
        )


def _described(plan: Outcome, comparison: Comparison) -> str:
    config = comparison.study.config
    own, count = config.plans.get(plan.name) if plan.result else None, config.realisations.plan
    versions = f"{count} possible version{'s' * (count != 1)} of the orebody"
    if own is None:
        text = "is a schedule that was made elsewhere, and is only checked and judged here"
    elif isinstance(own, DeterministicPlan):
        grades = "one best estimate" if own.basis == "estimate" else f"the mean of {versions}"
        text = f"is the conventional plan: it takes {grades} as certain, and earns the most on that"
    elif isinstance(own, ScenariosPlan):
        text = f"digs in the one order that earns the most on average over {versions}"
        if own.cvar_weight:
            text += f", with extra weight on the worst {own.cvar_tail:.0%} of them"
        text += ", as a risk measure of the study's own weighs them" * bool(own.risk)
    elif isinstance(own, ChancePlan):
        text = (
            f"earns the most on average over {versions}, while it keeps "
            f"{'all the targets' if own.joint else 'each target'} {100 * own.confidence:.3g}% sure"
        )
    elif plan.ideal:
        text = "gives up some NPV on the estimate, so as to mine the surest ore first"
    else:
        text = f"comes from the study's own model, {plan.model}"
    closes = ""
    if plan.schedule.life == 0:
        closes = " It finds that the mine is best never opened."
    elif plan.schedule.life is not None:
        closes = f" It closes the mine after period {plan.schedule.life} of {plan.mine.periods}."
    return f"{plan.name} {text}.{closes}"


def _exposures(comparison: Comparison) -> Iterator[str]:
    best, money = comparison.best, comparison.money
    if (project := comparison.business[best.name].project) is None:
        yield (
            "These figures have no capital, tax or closure cost, so they do not say whether the "
            "project pays. Give the study a finance section for that."
        )
        return
    if len(npv := project.flow.npv) > 1:
        yield (
            f"Poor grades: after tax, {best.name} loses money in {np.sum(npv < 0)} of {len(npv)} "
            f"realisations, and its worst is worth {money(npv.min())}."
        )
    if math.isfinite(even := project.break_even):
        way = "fall" if even < 1 else "rise"
        yield f"Prices: a {way} of {abs(even - 1):.1%} in them all brings its mean NPV to nothing."
    inputs = project.sensitivity[~project.sensitivity["input"].isin(_WHOLES)].set_index("input")
    losses = (npv.mean() - inputs.min(axis=1)).nlargest(_NAMED_INPUTS)
    if costs := [f"{money(loss)} in the {name}" for name, loss in losses.items() if loss > 0]:
        yield f"A turn of {project.swing:.0%} for the worse costs {listed(costs)}."


def _method(comparison: Comparison) -> Iterator[str]:
    best, money = comparison.best, comparison.money
    if not comparison.study.in_sample:
        yield (
            f"The plans are judged on {comparison.judged_on}. Each is a version of the orebody "
            "that fits the data as well as any other, and that no plan saw. The ranges show the "
            "doubt in the grades alone: prices, costs and recoveries are taken as certain."
        )
    if best.npv_truth is not None:
        made = (
            "generated" if comparison.study.config.deposit.synthetic else "taken from a block model"
        )
        truths = (
            f"{name} is worth {money(plan.npv_truth)}"
            for name, plan in comparison.plans.items()
            if plan.npv_truth is not None
        )
        yield (
            f"This deposit was {made} and then drilled on the computer, so the real grade of every "
            f"block is known. That is “the truth”, of which the plans saw only the holes. On it, "
            f"before capital and tax, {listed(truths)}. A real deposit has no such figure."
        )


def _assumptions(comparison: Comparison) -> Iterator[str]:
    """Where a figure varies, its range is that over the blocks that the best plan mines."""
    best, money, currency = comparison.best, comparison.money, comparison.study.config.currency
    mine, blocks = best.mine, best.mine.blocks
    mined = (blocks.tonnes > 0) & ((best.schedule.period > 0) | ~best.schedule.period.any())

    def of_mined(figures: np.ndarray | float, unit: str) -> str:
        return _range(np.broadcast_to(figures, mined.shape)[mined].round(2), unit)

    for name, plant in mine.plants.items():
        terms = [f"costs {of_mined(mine.treatment_cost(plant), f' {currency}/t')}"]
        for grade, product in plant.products.items():
            recovery = product.recoveries(blocks, mine.diluted(blocks.estimate[grade]))
            price = _range(np.asarray(product.price), f" {currency}/{product.per}")
            terms += [f"recovers {of_mined(100 * recovery, '%')} of the {grade}, at {price}"]
        terms += [f"earns the block model's {plant.value_column}"] * bool(plant.value_column)
        yield f"{name} {'; it '.join(terms)}."
    mining = mine.mining_cost / np.maximum(blocks.tonnes, 1e-300)
    terms = [f"Mining costs {of_mined(mining, f' {currency}/t')}"]
    for words, cost in (("the overhead", mine.overhead), ("the fixed cost", mine.fixed_cost)):
        if cost is not None and np.any(cost):
            terms += [f"{words} is {'up to ' * bool(np.ptp(cost))}{money(np.max(cost))} a period"]
    yield listed([*terms, f"the discount rate is {100 * mine.discount_rate:.4g}% a period."])
    if project := comparison.business[best.name].project:
        finance = project.flow.finance
        yield (
            f"Capital is {money(finance.capital)} at the start and {money(finance.sustaining)} a "
            f"period, closure costs {money(finance.closure)}, and tax is {100 * finance.tax:.4g}%. "
            "The plans were optimised before these."
        )


def _range(figures: np.ndarray, unit: str) -> str:
    low, high = figures.min(initial=np.inf), figures.max(initial=-np.inf)
    return f"{low:,.6g}{f' to {high:,.6g}' * int(high > low)}{unit}"
