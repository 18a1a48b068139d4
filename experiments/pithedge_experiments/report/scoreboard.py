"""A comparison of plans as findings: the closing table, the summary and the report's chapters."""

import math
from typing import Any

from pithedge.models.stocks import assumed_grades
from pithedge_experiments.findings import Chapter, Findings, amount
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report import verdict
from pithedge_experiments.report.benches import PitViews
from pithedge_experiments.report.convergence import convergence_charts
from pithedge_experiments.report.geostat import orebody_chapters
from pithedge_experiments.report.operating import OPERATING_KEY, operating_charts, operating_rows
from pithedge_experiments.report.phases import phase_charts, phase_rows
from pithedge_experiments.report.profiles import profile_charts
from pithedge_experiments.report.risk import frontier_charts, reliability_charts
from pithedge_experiments.report.support import class_charts, class_figures, class_rows, class_rule
from pithedge_experiments.report.value import value_charts

_EARLY_PERIODS = 3  # whose confidence index is in the closing table


def comparison_findings(comparison: Comparison) -> Findings:
    comparison = comparison.with_best_bounds()
    plans = comparison.plans
    return Findings(
        answer=verdict.answer(comparison),
        table={name: _headline(plan, comparison) for name, plan in plans.items()},
        notes=verdict.notes(comparison),
        key=_key(comparison),
        details={
            name: _judged(plan, comparison)
            | _risks(plan, comparison)
            | class_rows(plan)
            | operating_rows(plan)
            | _solved(plan)
            | phase_rows(plan)
            for name, plan in plans.items()
        },
        details_key=_details_key(comparison),
        summary={
            "realisations": comparison.study.config.realisations.model_dump(exclude_none=True),
            "judged_on": comparison.test_digest,
            "plans": {name: _figures(plan, comparison) for name, plan in plans.items()},
            "baseline": comparison.baseline.name,
            "best": comparison.best.name,
        },
        chapters=_chapters(comparison),
    )


def _chapters(comparison: Comparison) -> list[Chapter]:
    views, orebody = PitViews(comparison), comparison.study.orebody
    return [
        Chapter(
            "Value",
            "Each plan's mining sequence is held fixed, and its rock is routed anew in each "
            "realisation.",
            value_charts(comparison),
        ),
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
        Chapter("Resource classes", class_rule(comparison), class_charts(comparison)),
        Chapter("Operations", "", operating_charts(comparison)),
        Chapter(
            "Frontiers",
            "Each point is another plan, labelled with its weight. The grades that a plan was "
            "made on flatter it, so choose by the test realisations.",
            frontier_charts(comparison),
        ),
        Chapter("Phases", "Each is dug from the top, a bench at a time.", phase_charts(comparison)),
        Chapter("Where each phase lies", "", views.phases(), full_width=True),
        Chapter("Where and when to dig", "", views.sequence(), full_width=True),
        Chapter(
            "Ore probability",
            f"The chance that a block is ore.{comparison.meaning_of_ore}",
            views.ore(),
            full_width=True,
        ),
        *orebody_chapters(orebody),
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
        "NPV is net present value: discounted cash, less the price of missed targets. It is in "
        "the currency of the prices; M is a million, and k a thousand."
    ]
    if len(comparison.baseline.evaluation.npv) > 1:
        key.append(
            "A realisation is one version of the orebody that fits the data, and each is as "
            "likely as another. One in ten is worth less than the low case, and one in ten more "
            "than the high case. A risk is the share of them in which a target is missed: "
            "in an average period and, in brackets, in the worst."
        )
    return key


def _details_key(comparison: Comparison) -> list[str]:
    key = [OPERATING_KEY]
    if len(comparison.baseline.evaluation.npv) > 1:
        key.append("CVaR is the mean NPV of the worst realisations.")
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
    rows = {
        "Mean NPV": amount(evaluation.npv_mean),
        "Low case (P10)": amount(low) if count > 1 else "",
        "High case (P90)": amount(high) if count > 1 else "",
        f"Gain over {baseline.name}": amount(gain.mean) if gain else "",
        "95% interval of the gain": _interval(gain.low, gain.high) if gain else "",
        "Realisations with a gain": f"{wins} of {count}" if gain and count > 1 else "",
        "Tonnes mined": amount(float(evaluation.dataset["mined"].sum())),
    }
    for label, limits, risks in (
        ("Risk of missing the {}", comparison.limits_at_risk, plan.risks),
        ("Risk to the {}, strictly by cut-off", comparison.limits_rescued, plan.delivery_risks),
    ):
        for limit in limits:
            shown = verdict.risk(risks[limit]) if limit in risks else ""
            rows[label.format(verdict.target(limit))] = shown
    gap = plan.result.gap if plan.result else math.inf
    return rows | {"Proven gap to the best possible": verdict.proven_gap(gap)}


def _judged(plan: Outcome, comparison: Comparison) -> dict[str, str]:
    evaluation, tail = plan.evaluation, comparison.cvar_tail
    several = len(evaluation.npv) > 1
    return {
        "Model": plan.model,
        "95% interval of the mean NPV": _interval(*evaluation.npv_interval),
        "Median NPV (P50)": amount(evaluation.npv_percentiles[1]) if several else "",
        f"CVaR, worst {100 * tail:.3g}%": amount(evaluation.cvar(tail)) if several else "",
        "NPV on the truth": _money(plan.npv_truth),
    }


def _risks(plan: Outcome, comparison: Comparison) -> dict[str, str]:
    worst, joint = plan.evaluation.reliability.min(), plan.joint_reliability
    discounting = any(other.ideal for other in comparison.plans.values())
    early = plan.confidence_index[: _EARLY_PERIODS if discounting else 0]
    vss, evpi, gap = plan.measures
    return {
        **{
            f"Reliability of the {verdict.target(event)}, worst period": f"{share:.1%}"
            for event, share in worst.items()
        },
        "Reliability of all limits in all periods": "" if joint is None else f"{joint:.1%}",
        **{f"Confidence index, period {t}": f"{count:,}" for t, count in enumerate(early, 1)},
        "VSS": _money(vss),
        "EVPI": _money(evpi),
        "95% interval of the true gap": f"0 to {amount(gap.high)}" if gap else "",
    }


def _solved(plan: Outcome) -> dict[str, str]:
    result = plan.result
    if result is None:
        return {}
    shown = "{:.4f}".format if plan.ideal else amount
    return {
        "Method": result.solved_by or str(plan.method),
        "Objective": shown(result.objective),
        "Bound": shown(result.bound) if math.isfinite(result.bound) else "none",
        "Objective and bound are for": assumed_grades(plan.mine),
        "Seconds": f"{result.seconds:,.1f}",
        "Stopped by": result.stopped_by,
    }


def _money(value: float | None) -> str:
    return "" if value is None else amount(value)


def _interval(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{amount(low)} to {amount(high)}"


def _figures(plan: Outcome, comparison: Comparison) -> dict[str, Any]:
    evaluation, gain = plan.evaluation, comparison.gain(plan)
    solved = ("objective", "bound", "gap", "seconds", "stopped_by", "solved_by")
    percentiles = zip((10, 50, 90), evaluation.npv_percentiles, strict=True)
    (vss, evpi, gap), tail = plan.measures, comparison.cvar_tail
    return {
        "model": plan.model,
        "method": plan.method,
        **{key: getattr(plan.result, key) if plan.result else None for key in solved},
        "bound_within_phases": plan.result and plan.result.bound_within_phases,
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
        },
    }
