"""Faults that lie between sections.

These rules read the data as written, not the validated sections, so that they are reported
together with the faults inside those sections.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.faults import explain, suggest
from pithedge_experiments.config.finance import MINING
from pithedge_experiments.config.mine import MineConfig, override_mine
from pithedge_experiments.config.needs import plan_needs
from pithedge_experiments.config.patterns import select, value_at

_KEYED_BY_GRADE = (
    *(f"geostat.{key}" for key in ("cutoff", "top_cut", "grade_shell")),
    *(f"destinations.*.{key}" for key in ("products", "grades", "cutoff", "stockpile.grade")),
    "mine.exposed_ore.equivalent",
    "mine.grade_control.error",
)
_LIMITS = ("mine.tonnes", "destinations.*.tonnes", "destinations.*.grades.*")
_BY_PERIOD = (
    *(f"{limit}.{side}" for limit in _LIMITS for side in ("min", "max")),
    *("mine.fixed_cost", "mine.overhead", "destinations.*.products.*.price"),
)
_ALL_PLANS = "plans.*"
PRICE_COLUMNS = (
    *("mine.cost_column", "plans.*.mine.cost_column", "destinations.*.cost_column"),
    *("destinations.*.value_column", "destinations.*.products.*.recovery_column"),
)


def schedule_faults(data: dict[str, Any], mine: type[MineConfig]) -> list[Fault]:
    return [
        *_unknown_grades(data),
        *_wrong_lengths(data),
        *_unknown_plants(data),
        *_names_alike(data),
        *_scaling(data),
        *(
            (key, "names a column, but only deposit.blocks has any; give a number in its place")
            for pattern in PRICE_COLUMNS
            for key, column in select(data, pattern)
            if column and not value_at(data, "deposit.blocks")
        ),
        *(
            (key, "schedule.csv has a column of that name for mine.phases; rename it")
            for key, _ in select(data, "destinations.phase")
            if any(at for p in ("mine.phases", "plans.*.mine.phases") for _, at in select(data, p))
        ),
        *(fault for key, plan in select(data, _ALL_PLANS) for fault in plan_needs(data, key, plan)),
        *_plan_mines(data, mine),
        *(
            (key, "is empty; give its keys, or {} for none")
            for key, keys in select(data, "mine.rules.*")
            if keys is None
        ),
    ]


def _unknown_grades(data: dict[str, Any]) -> Iterator[Fault]:
    known = [str(key[-1]) for key, _ in select(data, "deposit.grades.*")]
    for pattern in _KEYED_BY_GRADE:
        for key, _ in select(data, f"{pattern}.*"):
            if known and key[-1] not in known:
                yield key, f"not among deposit.grades; {suggest(key[-1], known)}"
    for key, grade in select(data, "mine.exposed_ore.grade"):
        if known and grade not in known:
            yield key, f"not among deposit.grades; {suggest(grade, known)}"


def _unknown_plants(data: dict[str, Any]) -> Iterator[Fault]:
    every = select(data, "destinations.*")
    plants = [str(key[-1]) for key, destination in every if not value_at(destination, "stockpile")]
    for pattern in ("destinations.*.stockpile.feeds", "mine.exposed_ore.destination"):
        for key, name in select(data, pattern):
            if plants and name is not None and name not in plants:
                yield key, f"not among the plants; {suggest(name, plants)}"


def _scaling(data: dict[str, Any]) -> Iterator[Fault]:
    """Capital can follow only a capacity that every plan has."""
    sections = {str(key[-1]): own for key, own in select(data, "destinations.*")}
    sections[MINING] = data.get("mine")
    for key, name in select(data, "finance.scaling.capacity"):
        if str(name) not in sections:
            yield key, f"not among the destinations; {suggest(name, list(sections))}"
            continue
        owners = [sections[str(name)]]
        if name == MINING and isinstance(owners[0], dict):
            changes = (own for _, own in select(data, "plans.*.mine") if isinstance(own, dict))
            owners += [override_mine(owners[0], own) for own in changes]
        if any(value_at(owner, "tonnes.max") is None for owner in owners):
            yield key, f"{name} has no size for the capital to follow; give it a tonnes.max"


def _wrong_lengths(data: dict[str, Any]) -> Iterator[Fault]:
    periods = str(value_at(data, "mine.periods"))
    if not periods.isdecimal() or not int(periods):
        return
    counts = dict.fromkeys(_BY_PERIOD, int(periods)) | {"mine.exposed_ore.metal": int(periods) - 1}
    for pattern, count in counts.items():
        for key, side in select(data, pattern):
            if isinstance(side, list) and len(side) != count:
                yield key, f"has {len(side)} numbers for {periods} periods; give 1 or {count}"


def _names_alike(data: dict[str, Any]) -> Iterator[Fault]:
    """Folders on Windows and macOS, and column names everywhere, ignore letter case."""
    for pattern in (_ALL_PLANS, "destinations.*"):
        seen: dict[str, str | int] = {}
        for key, _ in select(data, pattern):
            first = seen.setdefault(str(key[-1]).casefold(), key[-1])
            if first != key[-1]:
                yield key, f"differs from {first} only in letter case; rename one"


def _plan_mines(data: dict[str, Any], mine: type[MineConfig]) -> Iterator[Fault]:
    """The faults that a plan's `mine` adds to those of the study's."""
    if not isinstance(data.get("mine"), dict):
        return
    inherited = _mine_faults(data, mine)
    for key, changes in select(data, f"{_ALL_PLANS}.mine"):
        if not isinstance(changes, dict):
            continue
        for fault in _mine_faults(data | {"mine": override_mine(data["mine"], changes)}, mine):
            if fault not in inherited:
                (section, *rest), complaint = fault
                if section == "mine":
                    yield (*key, *rest), complaint
                else:
                    yield (*key, "periods"), f"{'.'.join(map(str, fault[0]))} {complaint}"


def _mine_faults(data: dict[str, Any], mine: type[MineConfig]) -> list[Fault]:
    faults = [*_unknown_grades(data), *_wrong_lengths(data), *_unknown_plants(data)]
    try:
        mine.model_validate(data["mine"])
    except ValidationError as error:
        faults += [(("mine", *key), why) for key, why in explain(error, mine, data["mine"])]
    return faults
