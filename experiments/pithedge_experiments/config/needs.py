"""What a plan's model and measures need of the rest of the config, as it was written."""

from collections.abc import Iterator
from typing import Any

from pithedge_experiments.config.document import Fault, Key
from pithedge_experiments.config.patterns import select, value_at

_MORE = "raise realisations.plan, and with blocks name the grades' realisations"
_OR_GIVEN = "; or name a column of them as deposit.columns.ore_probability"
_PRICE = {"min": "shortfall_cost", "max": "excess_cost"}
_NOT_THE_MEAN = ("cvar_weight", "risk", "risk_rate", "probabilities", "reduce_to")


def plan_needs(data: dict[str, Any], key: Key, plan: Any) -> Iterator[Fault]:
    if not isinstance(plan, dict):
        return
    for option, complaint in (*_model_needs(data, plan), *_measure_needs(data, plan)):
        yield (*key, option), complaint


def _model_needs(data: dict[str, Any], plan: dict[str, Any]) -> Iterator[tuple[str, str]]:
    model, count = plan.get("model"), _count(data, "plan", default=10)
    if model == "chance-constrained" and not any(_events(data)):
        remedy = "give a destination a minimum of tonnes, or a limit on a grade"
        yield "model", f"chance-constrained has no limit to keep; {remedy}"
    if model == "risk-discounted" and _lacks_ore_probability(data):
        why = "which blocks take from the planning realisations of the geostat.cutoff grade"
        yield "model", f"risk-discounted needs ore probabilities, {why}; {_MORE}{_OR_GIVEN}"
    if count is None:
        return
    if model == "chance-constrained" and count < (least := 4 if plan.get("guard", True) else 2):
        yield "model", f"{model} needs {least} or more planning realisations, not {count}; {_MORE}"
    for option, needy in (("model", "scenarios"), ("basis", "mean")):
        if plan.get(option) == needy and not count:
            yield option, f"{needy} needs planning realisations; {_MORE}"
    if model == "scenarios" and count:
        given, kept = plan.get("probabilities"), _whole(plan.get("reduce_to"))
        if isinstance(given, list) and len(given) != count:
            yield "probabilities", f"has {len(given)} numbers; give {count}, as realisations.plan"
        if kept and kept > count:
            yield "reduce_to", f"is above the {count} planning realisations; lower it"


def _measure_needs(data: dict[str, Any], plan: dict[str, Any]) -> Iterator[tuple[str, str]]:
    asked = plan.get("measures")
    for measure in ("vss", "evpi", "gap") if isinstance(asked, list) else ():
        if measure in (asked or ()) and (why := _misleads(measure, data, plan)):
            yield "measures", f"{measure} {why}"


def _misleads(measure: str, data: dict[str, Any], plan: dict[str, Any]) -> str | None:
    """Each measure is of the plain mean NPV, over realisations that are equally likely."""
    models = ("scenarios", "deterministic") if measure == "gap" else ("scenarios",)
    if plan.get("model") not in models:
        return f"is for the model {' or '.join(models)}; remove it"
    for option in ("probabilities",) if measure == "gap" else _NOT_THE_MEAN:
        if plan.get(option) not in ((None, 0) if option == "cvar_weight" else (None,)):
            return f"is of the plain mean NPV, so it misleads with {option}; remove one of them"
    hard = next((side for side, price in _events(data) if price is None), None)
    if hard and measure != "evpi":
        return f"would count a miss of {hard} as free; give that limit a price, or remove {measure}"
    if measure == "gap" and _count(data, "test", default=20) in (0, 1):
        return "needs 2 or more test realisations; raise realisations.test"
    return None


def _events(data: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each side of a limit that the delivered ore may miss, and its price."""
    for pattern in ("destinations.*.tonnes", "destinations.*.grades.*"):
        dumps = pattern.endswith("tonnes") and data.get("routing") != "cutoff"
        for key, limit in select(data, pattern):
            for side in ("min",) if dumps else ("min", "max"):
                if value_at(limit, side) is not None:
                    yield ".".join(map(str, (*key, side))), value_at(limit, _PRICE[side])


def _lacks_ore_probability(data: dict[str, Any]) -> bool:
    if not value_at(data, "deposit.blocks") or value_at(data, "deposit.columns.ore_probability"):
        return False
    grades = {key[-1]: grade for key, grade in select(data, "deposit.grades.*")}
    ore = next((key[-1] for key, _ in select(data, "geostat.cutoff.*")), next(iter(grades), ""))
    unsimulated = ore in grades and not value_at(grades[ore], "realisations")
    return unsimulated or _count(data, "plan", default=10) == 0


def _count(data: dict[str, Any], purpose: str, default: int) -> int | None:
    written = value_at(data, f"realisations.{purpose}")
    return default if written is None else _whole(written)


def _whole(value: Any) -> int | None:
    """None for what is no whole number, which its own section reports."""
    digits = str(value).removesuffix(".0")
    return int(digits) if digits.isdecimal() else None
