"""What the parts of a mine must have in common."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.economics import MASS_FRACTION, TONNES_PER, WASTE, Destination, Stockpile
from pithedge.mine.limits import ByPeriod
from pithedge.mine.rules import ExposedOre, Width, square

if TYPE_CHECKING:
    from pithedge.mine.mine import Mine

WIDEST = 15  # blocks across a square


def validate(mine: Mine) -> None:
    if mine.periods < 1 or mine.discount_rate < 0:
        raise InputError("a mine needs at least one period and a discount rate of 0 or more")
    if mine.routing not in ("optimal", "cutoff"):
        raise InputError(f"routing is 'optimal' or 'cutoff', not {mine.routing!r}")
    if WASTE in mine.destinations:
        raise InputError(f"'{WASTE}' always exists and has no limit; choose another name")
    for name, mask in (("available", mine.available), ("mined_out", mine.mined_out)):
        if mask is not None and np.shape(mask) != (len(mine.blocks),):
            raise InputError(f"{name} needs a true or false for each of {len(mine.blocks)} blocks")
    if not (mine.dilution >= 0 and 0 <= mine.ore_loss < 1):
        raise InputError("dilution is 0 or more, and ore_loss from 0 to below 1")
    if mine.sinking_rate is not None and mine.sinking_rate < 1:
        raise InputError("sinking_rate is a whole number of benches, 1 or more")
    mine.tonnes.validate("mine tonnes", mine.periods)
    _by_period("fixed_cost", mine.fixed_cost, mine.periods)
    for name, destination in mine.destinations.items():
        _destination(mine, name, destination)
        if destination.stockpile:
            _stockpile(mine, name, destination.stockpile)
    if mine.exposed_ore:
        _exposed_ore(mine, mine.exposed_ore)
    if mine.width:
        _width(mine, mine.width)


def _destination(mine: Mine, name: str, destination: Destination) -> None:
    _known_grades(mine, name, (*destination.products, *destination.grades, *destination.cutoff))
    for grade, product in destination.products.items():
        if product.per not in TONNES_PER:
            raise InputError(f"{name}: price {grade} per one of {', '.join(TONNES_PER)}")
        _has_unit(mine, grade)
        _by_period(f"{name}: the price of {grade}", product.price, mine.periods)
        rock = mine.blocks.rock
        for kind in product.recovery_by_rock:
            if rock is None or not (rock == kind).any():
                known = "none" if rock is None else ", ".join(map(str, np.unique(rock)))
                raise InputError(f"{name} names the rock type {kind!r}; the blocks have {known}")
    destination.tonnes.validate(f"{name} tonnes", mine.periods)
    for grade, limit in destination.grades.items():
        limit.validate(f"{name} {grade}", mine.periods)


def _stockpile(mine: Mine, name: str, pile: Stockpile) -> None:
    _is_plant(mine, f"the stockpile {name} feeds", pile.feeds)
    if mine.destinations[name].products:
        raise InputError(f"the stockpile {name} sells nothing itself; remove its products")
    if min(pile.capacity or 0, pile.rehandling_cost) < 0:
        raise InputError(f"the capacity and rehandling cost of {name} are 0 or more")
    plant = mine.destinations[pile.feeds]
    if pile.grade is not None:
        _known_grades(mine, name, pile.grade)
        for grade in sorted({*plant.products, *plant.grades} - set(pile.grade)):
            raise InputError(f"the stockpile {name} has no grade of {grade}; add it, or give none")


def _exposed_ore(mine: Mine, rule: ExposedOre) -> None:
    others = () if isinstance(rule.equivalent, bool) else rule.equivalent
    _known_grades(mine, "exposed_ore", (rule.grade, *others))
    _has_unit(mine, rule.grade)
    _by_period("exposed_ore.metal", rule.metal, mine.periods - 1)
    _is_plant(mine, "exposed ore goes to", mine.exposed_to)
    plant = mine.destinations[mine.exposed_to]
    sold = plant.products.get(rule.grade)
    if rule.equivalent is True and not (
        sold
        and mine.usual_recoveries(plant)[rule.grade] * sold.revenue("%", mine.periods).sum() > 0
    ):
        raise InputError(
            f"{mine.exposed_to} earns nothing from {rule.grade}, so it has no equivalents; "
            "give exposed_ore.equivalent a factor for each other grade"
        )


def _width(mine: Mine, width: Width) -> None:
    if not 0 <= width.slivers <= 1:
        raise InputError("width.slivers is a share from 0 to 1")
    size = mine.blocks.size
    for key, length in (("working", width.working), ("bottom", width.bottom)):
        if length is not None and (length < min(size[:2]) or max(square(length, size)) > WIDEST):
            raise InputError(
                f"width.{key} is a length of 1 to {WIDEST} blocks, which here are "
                f"{size[0]:g} × {size[1]:g}; for three blocks write {3 * size[0]:g}, not {length:g}"
            )


def _known_grades(mine: Mine, owner: str, grades: Iterable[str]) -> None:
    for grade in grades:
        if grade not in mine.blocks.estimate:
            known = ", ".join(mine.blocks.estimate)
            raise InputError(f"{owner} names the grade {grade!r}; the blocks have {known}")


def _has_unit(mine: Mine, grade: str) -> None:
    if mine.blocks.units.get(grade) not in MASS_FRACTION:
        raise InputError(f"give {grade} one of the units {', '.join(MASS_FRACTION)}")


def _is_plant(mine: Mine, what: str, name: str) -> None:
    if name not in mine.plants:
        raise InputError(f"{what} {name!r}; name one of the plants: {', '.join(mine.plants)}")


def _by_period(name: str, figures: ByPeriod, periods: int) -> None:
    if np.ndim(figures) and np.size(figures) != periods:
        raise InputError(f"{name}: give one number, or one for each of {periods} periods")
