"""One account of each target: how often it is missed, by how much, and what it takes to meet it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge_experiments.findings import Chart, amount, mass, percent
from pithedge_experiments.outcomes.comparison import Comparison, Outcome


class Risk(NamedTuple):
    """`share` is of all realisations and open periods. The rest are of the worst period."""

    share: float
    worst: float
    period: int
    size: str  # the mean miss of those that miss, with its unit

    def __str__(self) -> str:
        by = f", by {self.size}" if self.size else ""
        detail = f" ({percent(self.worst)} in period {self.period}{by})" if self.share else ""
        return percent(self.share) + detail


def target(limit: str) -> str:
    """`mill.tonnes.min` as "minimum tonnes to mill"."""
    place, quantity, side = _parts(limit)
    if side not in ("min", "max"):
        return limit
    where = {"": "", "mine": " mined"}.get(place, f" to {place}")
    return f"{side}imum {quantity.replace('_', ' ')}{where}"


def risk_of(plan: Outcome, limit: str, delivered: bool = False) -> Risk | None:
    """After the study's routing or, if `delivered`, on the ore that reaches its cut-off."""
    if limit not in (risks := plan.delivery_risks if delivered else plan.risks):
        return None
    if (shares := risks[limit].iloc[: plan.open_periods].dropna()).empty:
        return None
    dataset = plan.evaluation.dataset.sel(period=shares.idxmax())
    name, axis = ("delivery_miss", "event") if delivered else ("miss", "limit")
    size, (place, quantity, _) = "", _parts(limit)
    if shares.max() > 0 and limit in dataset[axis]:
        miss = dataset[name].sel({axis: limit}).to_numpy()
        mean = float(miss[miss > 0].mean())
        if quantity == "tonnes":
            size = mass(mean)
        elif place in plan.mine.destinations and quantity in plan.mine.destinations[place].grades:
            fed = dataset["tonnes"].sel(destination=place).to_numpy()[miss > 0].mean()
            unit = plan.mine.blocks.units.get(quantity, "")
            size = "" if delivered or not fed else f"{mean / fed:.3g} {unit} {quantity}"
        else:
            size = f"{amount(mean)} {quantity}"
    return Risk(float(shares.mean()), float(shares.max()), int(shares.idxmax()), size)


def target_notes(comparison: Comparison) -> Iterator[str]:
    """For the best plan and the baseline. The table has the others."""
    limits = _in_doubt(comparison)
    if not limits:
        yield "No target is missed in any period."
    plans = {plan.name: plan for plan in (comparison.best, comparison.baseline)}.values()
    for limit in limits:
        accounts = filter(None, (_account(plan, limit) for plan in plans))
        yield " ".join([f"The {target(limit)}:", *accounts])


def target_charts(comparison: Comparison) -> list[Chart]:
    rows = [
        (target(limit), name, str(risk), str(risk_of(plan, limit, delivered=True) or ""))
        for limit in _in_doubt(comparison)
        for name, plan in comparison.plans.items()
        if (risk := risk_of(plan, limit))
    ]
    columns = ["Target", "Plan", "Missed", "Missed, were no rock rerouted"]
    caption = (
        "The share of realisations that miss it in an average period; and in brackets, in the "
        "worst, with their mean miss. Without rerouting, a plant gets just the ore above cut-off."
    )
    return [("Targets at risk", caption, pd.DataFrame(rows, columns=columns))] if rows else []


def _in_doubt(comparison: Comparison) -> list[str]:
    return list(dict.fromkeys([*comparison.limits_at_risk, *comparison.limits_rescued]))


def _account(plan: Outcome, limit: str) -> str:
    if (missed := risk_of(plan, limit)) is None:
        return ""
    told = f"{plan.name} always meets it"
    if missed.share:
        told = (
            f"{plan.name} misses it in {percent(missed.worst)} of realisations in period "
            f"{missed.period}{_by(missed)}, and in {percent(missed.share)} in an average period"
        )
    delivered = risk_of(plan, limit, delivered=True)
    if (
        delivered is None
        or delivered.share <= missed.share
        or np.isclose(delivered.share, missed.share)
    ):
        return f"{told}."
    remedy, fault = "rerouting rock", "misses it"
    if limit.endswith(".tonnes.min"):
        remedy, fault = "making up its feed from poorer rock or a stockpile", "falls short"
    if limit.endswith(".tonnes.min") and not plan.mine.stockpiles:
        remedy = "making up its feed from rock below the cut-off"
    return (
        f"{told}{'; it does that well only' if missed.share else ', but only'} by {remedy}. In "
        f"period {delivered.period}, the ore above the cut-off {fault}"
        f" in {percent(delivered.worst)} of realisations{_by(delivered)}."
    )


def _by(risk: Risk) -> str:
    return f", by {risk.size} on average" if risk.size else ""


def _parts(limit: str) -> tuple[str, str, str]:
    rest, _, side = limit.rpartition(".")
    place, _, quantity = rest.rpartition(".")
    return place, quantity, side
