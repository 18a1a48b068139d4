"""A comparison of plans as findings: the closing table, the summary and the report's chapters."""

import math
from collections.abc import Callable
from typing import Any

from pithedge.models.stocks import assumed_grades
from pithedge_experiments.findings import Chapter, Findings, mass
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report import briefing, verdict
from pithedge_experiments.report.benches import ground_charts
from pithedge_experiments.report.convergence import convergence_charts
from pithedge_experiments.report.geostat import orebody_chapters
from pithedge_experiments.report.operating import (
    OPERATING_KEY,
    cutoff_charts,
    operating_charts,
    operating_rows,
)
from pithedge_experiments.report.phases import phase_charts, phase_notes, phase_rows
from pithedge_experiments.report.production import production_charts, reserves_chapter
from pithedge_experiments.report.profiles import profile_charts
from pithedge_experiments.report.project import project_charts, project_rows, tornado_charts
from pithedge_experiments.report.risk import frontier_charts, reliability_charts
from pithedge_experiments.report.support import class_charts, class_figures, class_rows, class_rule
from pithedge_experiments.report.targets import risk_of, target, target_charts
from pithedge_experiments.report.value import value_charts

Money = Callable[[float], str]

_EARLY_PERIODS = 3  # whose confidence index is in the closing table


def comparison_findings(comparison: Comparison) -> Findings:
    comparison = comparison.with_best_bounds()
    plans = comparison.plans
    return Findings(
        answer=briefing.answer(comparison),
        headline=briefing.headline(comparison),
        briefing=briefing.briefing(comparison),
        table={name: _headline(plan, comparison) for name, plan in plans.items()},
        notes=[*briefing.project_notes(comparison), *verdict.notes(comparison)],
        key=_key(comparison),
        details={
            name: _judged(plan, comparison)
            | _risks(plan, comparison)
            | class_rows(plan)
            | operating_rows(plan)
            | _solved(plan, comparison.money)
            | phase_rows(plan, comparison)
            for name, plan in plans.items()
        },
        details_key=_details_key(comparison),
        summary={
            "realisations": comparison.study.config.realisations.model_dump(exclude_none=True),
            "currency": comparison.study.config.currency,
            "judged_on": comparison.test_digest,
            "plans": {name: _figures(plan, comparison) for name, plan in plans.items()},
            "baseline": comparison.baseline.name,
            "best": comparison.best.name,
        },
        chapters=_chapters(comparison),
    )


def _chapters(comparison: Comparison) -> list[Chapter]:
    """What a decision needs comes first, then its evidence, and last the solver's workings."""
    return [
        Chapter(
            "What it is worth",
            "Each plan's mining sequence is held fixed, and its rock is routed anew in each "
            "realisation.",
            [*project_charts(comparison), *value_charts(comparison)],
        ),
        Chapter(
            "What could sink it",
            "",
            [*tornado_charts(comparison), *target_charts(comparison)],
            True,
        ),
        Chapter("Where and when to dig", "", ground_charts(comparison)),
        Chapter("Production", "", [*production_charts(comparison), *cutoff_charts(comparison)]),
        reserves_chapter(comparison),
        Chapter("Resource classes", class_rule(comparison), class_charts(comparison)),
        Chapter(
            "Risk profiles",
            "The line is the median (P50). The band runs from P10 to P90, and holds eight "
            "realisations in ten. Broken lines are the limits.",
            profile_charts(comparison),
        ),
        Chapter(
            "Reliability",
            "How often each limit holds on the delivered ore, which is routed strictly by cut-off: "
            "each block goes to the first destination whose cut-off it reaches, or where it has "
            "none, whose costs it pays.",
            reliability_charts(comparison),
        ),
        Chapter("Phases", "Each is dug from the top, a bench at a time.", phase_charts(comparison)),
        Chapter("Operations", "", operating_charts(comparison)),
        Chapter(
            "Frontiers",
            "Each point is another plan, labelled with its weight. The grades that a plan was "
            "made on flatter it, so choose by the test realisations.",
            frontier_charts(comparison),
        ),
        *orebody_chapters(comparison.study.orebody),
        Chapter(
            "Convergence",
            "No schedule can be worth more than the bound, on the grades that the plan was made "
            "on. Under progressive hedging, the consensus is the value of the scenarios' average "
            "schedule, before it is rounded to whole blocks.",
            convergence_charts(comparison),
        ),
    ]


def _key(comparison: Comparison) -> list[str]:
    key = [
        "NPV is net present value: future cash, discounted to today. Unless it is said to be after "
        "tax, it has no capital, tax or closure, it is less the price of missed targets, and its "
        "first period is not discounted. M is a million, and k a thousand."
    ]
    if comparison.study.config.finance:
        key.append(
            "After tax, capital is spent now, and each period's cash comes at its end. IRR is the "
            "discount rate at which that NPV is nothing. Payback is when the cash, undiscounted, "
            "has made up for the outlay for good, and peak funding is the most that is out at any "
            "time. Those three are medians."
        )
    if len(comparison.baseline.evaluation.npv) > 1:
        key.append(
            "A realisation is one version of the orebody that fits the data, and each is as "
            "likely as another. One in ten is worth less than the low case, and one in ten more "
            "than the high case. A risk is the share of them in which a target is missed: "
            "in an average period and, in brackets, in the worst, with the mean miss."
        )
    return key


def _details_key(comparison: Comparison) -> list[str]:
    key = [OPERATING_KEY, *phase_notes(comparison)]
    if len(comparison.baseline.evaluation.npv) > 1:
        key.append("CVaR is the mean NPV of the worst realisations.")
    if comparison.baseline.npv_truth is not None:
        key.append("The truth is the real grades, which are known only for a simulated drilling.")
    if comparison.baseline.result:
        key.append(
            "The objective is what a plan's model promised, on the grades that it was made on. "
            "No schedule can beat the bound on those grades, so the gap is the most that more "
            "solving could add. Compare plans by NPV, not by objective."
        )
    plans = comparison.plans.values()
    if any(plan.ideal for plan in plans):
        key.append(
            "A risk-discounted objective is not money: it is the weighted sum of NPV and "
            "certainty, each as a share of the most that it can reach alone. The confidence index "
            "counts the mined blocks that are more likely ore than not."
        )
    if any(plan.joint_reliability is not None for plan in plans):
        key.append(
            "Reliability is the share of realisations in which a limit holds on the delivered "
            "ore. A miss that has no price takes nothing off NPV, so read the two together."
        )
    if any(value is not None for plan in plans for value in plan.measures):
        key.append(
            "VSS is a plan's gain over one made on the mean grades, and EVPI what knowing the "
            "grades would add; both are on the planning realisations. The true gap is how much "
            "more mean NPV any schedule could earn, judged on the test ones."
        )
    return key


def _headline(plan: Outcome, comparison: Comparison) -> dict[str, str]:
    evaluation, gain, baseline = plan.evaluation, comparison.gain(plan), comparison.baseline
    (low, _, high), count = evaluation.npv_percentiles, len(evaluation.npv)
    wins = (evaluation.npv > baseline.evaluation.npv).sum()
    money, project = comparison.money, comparison.business[plan.name].project
    rows = project_rows(project, comparison) | {
        "Mean NPV" + " before capital and tax" * bool(project): money(evaluation.npv_mean),
        "Low case (P10)": money(low) if count > 1 else "",
        "High case (P90)": money(high) if count > 1 else "",
        f"Gain over {baseline.name}": money(gain.mean) if gain else "",
        "95% interval of the gain": _interval(gain.low, gain.high, money) if gain else "",
        "Realisations with a gain": f"{wins} of {count}" if gain and count > 1 else "",
        "Rock mined": mass(float(evaluation.dataset["mined"].sum())),
        "Life, in periods": f"{float(evaluation.dataset['life'].median()):g}",
    }
    for limit in comparison.limits_at_risk:
        rows[f"Risk of missing the {target(limit)}"] = str(risk_of(plan, limit) or "")
    gap = plan.result.gap if plan.result else math.inf
    return rows | {"Proven gap to the best possible": verdict.proven_gap(gap)}


def _judged(plan: Outcome, comparison: Comparison) -> dict[str, str]:
    evaluation, tail = plan.evaluation, comparison.cvar_tail
    several, money = len(evaluation.npv) > 1, comparison.money
    return {
        "Model": plan.model,
        "95% interval of the mean NPV": _interval(*evaluation.npv_interval, money),
        "Median NPV (P50)": money(evaluation.npv_percentiles[1]) if several else "",
        f"CVaR, worst {100 * tail:.3g}%": money(evaluation.cvar(tail)) if several else "",
        "NPV on the truth": _known(plan.npv_truth, money),
    }


def _risks(plan: Outcome, comparison: Comparison) -> dict[str, str]:
    worst, joint = plan.evaluation.reliability.min(), plan.joint_reliability
    discounting = any(other.ideal for other in comparison.plans.values())
    early = plan.confidence_index[: _EARLY_PERIODS if discounting else 0]
    vss, evpi, gap = plan.measures
    return {
        **{
            f"Reliability of the {target(event)} on delivered ore, worst period": f"{share:.1%}"
            for event, share in worst.items()
        },
        "Reliability of all limits in all periods": "" if joint is None else f"{joint:.1%}",
        **{f"Confidence index, period {t}": f"{count:,}" for t, count in enumerate(early, 1)},
        "VSS": _known(vss, comparison.money),
        "EVPI": _known(evpi, comparison.money),
        "95% interval of the true gap": f"0 to {comparison.money(gap.high)}" if gap else "",
    }


def _solved(plan: Outcome, money: Money) -> dict[str, str]:
    result = plan.result
    if result is None:
        return {}
    shown = "{:.4f}".format if plan.ideal else money
    return {
        "Method": result.solved_by or str(plan.method),
        "Objective": shown(result.objective),
        "Bound": shown(result.bound) if math.isfinite(result.bound) else "none",
        "Objective and bound are for": assumed_grades(plan.mine),
        "Seconds": f"{result.seconds:,.1f}",
        "Stopped by": result.stopped_by,
    }


def _known(value: float | None, money: Money) -> str:
    return "" if value is None else money(value)


def _interval(low: float, high: float, money: Money) -> str:
    return "" if math.isnan(low) else f"{money(low)} to {money(high)}"


def _figures(plan: Outcome, comparison: Comparison) -> dict[str, Any]:
    evaluation, gain = plan.evaluation, comparison.gain(plan)
    solved = ("objective", "bound", "gap", "seconds", "stopped_by", "solved_by")
    percentiles = zip((10, 50, 90), evaluation.npv_percentiles, strict=True)
    (vss, evpi, gap), tail = plan.measures, comparison.cvar_tail
    project = comparison.business[plan.name].project
    return {
        "model": plan.model,
        "method": plan.method,
        **{key: getattr(plan.result, key) if plan.result else None for key in solved},
        "bound_within_phases": plan.result and plan.result.bound_within_phases,
        "life": plan.schedule.life,
        "ideal": plan.ideal and plan.ideal._asdict(),
        "measures": {
            "vss": vss,
            "evpi": evpi,
            "gap": gap and {"mean": gap.mean, "interval": [gap.low, gap.high]},
        },
        "operations": plan.workability.summary(),
        "evaluation": {
            "in_sample": comparison.study.in_sample,
            "npv_by_realisation": evaluation.npv,
            "npv_mean": evaluation.npv_mean,
            "npv_interval": evaluation.npv_interval,
            **{f"npv_p{percent}": npv for percent, npv in percentiles},
            "gain": gain and {"mean": gain.mean, "interval": [gain.low, gain.high]},
            "cvar": evaluation.cvar(tail),
            "cvar_tail": tail,
            "npv_truth": plan.npv_truth,
            "missed": plan.missed_limits(),
            "reliability": evaluation.reliability.to_dict("list"),
            "joint_reliability": plan.joint_reliability,
            "confidence_index": plan.confidence_index,
            "by_class": class_figures(plan),
            "project": project and project.summary(),
        },
    }
