"""What a plan rests on: its resource classes, and ground that no hole has shown."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pithedge_experiments.charts.marks import number_periods
from pithedge_experiments.charts.style import new_figure
from pithedge_experiments.findings import Chart, mass
from pithedge_experiments.orebody.checks import MUCH_EXTRAPOLATED
from pithedge_experiments.outcomes.comparison import Comparison, Outcome

CLASS_COLOURS = {"measured": "#08519c", "indicated": "#6baed6", "inferred": "#e69f00"}
_MUCH_UNSURVEYED = 0.05  # of the tonnes mined
_MUCH_INFERRED = 0.05  # of the feed


def class_figures(plan: Outcome) -> dict[str, Any] | None:
    """feed and cash → class → its mean in each period."""
    dataset = plan.evaluation.dataset
    if "class_feed" not in dataset:
        return None
    return {
        name: dataset[f"class_{name}"].mean("realisation").to_pandas().to_dict("list")
        for name in ("feed", "cash")
    }


def class_rows(plan: Outcome) -> dict[str, str]:
    if not (figures := class_figures(plan)):
        return {}
    feed = {name: sum(tonnes) for name, tonnes in figures["feed"].items()}
    total = sum(feed.values())
    return {f"Feed that is {name}": f"{own / total:.0%}" for name, own in feed.items() if total}


def class_charts(comparison: Comparison) -> list[Chart]:
    charts: list[Chart] = []
    for plan in comparison.plans.values():
        for what, by_class in (class_figures(plan) or {}).items():
            axis = "Feed (Mt)" if what == "feed" else f"Cash ({comparison.millions})"
            figure = new_figure("Period", axis)
            for name, amounts in by_class.items():
                period, millions = np.arange(len(amounts)) + 1, np.divide(amounts, 1e6)
                figure.add_bar(x=period, y=millions, name=name, marker_color=CLASS_COLOURS[name])
            number_periods(figure, comparison.periods).update_layout(barmode="relative")
            charts.append((f"{what.capitalize()} of {plan.name}, by class", "", figure))
    return charts


def class_rule(comparison: Comparison) -> str:
    classes = comparison.study.orebody.blocks.get("class")
    return (
        f"Blocks are {'' if classes is None else classes.attrs.get('rule')}. The bars are means "
        "over the realisations. Each class pays for mining its own blocks, and for no fixed cost."
    )


def support_notes(comparison: Comparison) -> Iterator[str]:
    """Each is of the plan that it holds most for."""
    blocks, plans = comparison.study.orebody.blocks, comparison.plans.values()
    if "extrapolated" in blocks:
        outside = blocks["extrapolated"].to_numpy().astype(bool)
        share, part, name = max((*_part(_margins(plan), outside), plan.name) for plan in plans)
        if share > MUCH_EXTRAPOLATED:
            yield (
                f"{share:.0%} of what the ore of {name} earns on the estimate "
                f"({comparison.money(part)}, undiscounted) is extrapolated beyond the drilling. To "
                "plan without it, set mine.inferred to waste."
            )
    if figures := class_figures(best := comparison.best):
        feed = {name: sum(tonnes) for name, tonnes in figures["feed"].items()}
        if (inferred := feed["inferred"]) > _MUCH_INFERRED * sum(feed.values()):
            yield (
                f"{inferred / sum(feed.values()):.0%} of what {best.name} processes "
                f"({mass(inferred)}) is inferred, and so too uncertain to be a reserve."
            )
    if "beyond_collars" in blocks:
        beyond = blocks["beyond_collars"].to_numpy().astype(bool)
        dug = {plan.name: plan.mine.blocks.tonnes * (plan.schedule.period > 0) for plan in plans}
        share, part, name = max((*_part(tonnes, beyond), name) for name, tonnes in dug.items())
        if share > _MUCH_UNSURVEYED:
            yield (
                f"{share:.0%} of what {name} mines ({mass(part)}) lies outside the "
                "collars, where the height of the ground is a guess. Give deposit.topography."
            )


def _margins(plan: Outcome) -> np.ndarray:
    """(block,) what each earns at its best plant, if it is mined."""
    mine, estimate = plan.mine, plan.mine.blocks.estimated_grades()
    best = np.max([mine.margin(plant, estimate)[0] for plant in mine.plants.values()], axis=0)
    return best.clip(0) * mine.feed_tonnes * (plan.schedule.period > 0)


def _part(amounts: np.ndarray, chosen: np.ndarray) -> tuple[float, float]:
    """The share that the chosen blocks have, and their sum."""
    part = float(amounts[chosen].sum())
    return part and part / float(amounts.sum()), part
