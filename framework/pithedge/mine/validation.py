"""What a mine's destinations must have in common with its blocks and its periods."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.blocks import Blocks
from pithedge.mine.economics import MASS_FRACTION, TONNES_PER, WASTE, Destination, Stockpile
from pithedge.mine.limits import ByPeriod


def validate_destinations(
    destinations: Mapping[str, Destination], blocks: Blocks, periods: int
) -> None:
    if WASTE in destinations:
        raise InputError(f"'{WASTE}' always exists and has no limit; choose another name")
    plants = [name for name, destination in destinations.items() if not destination.stockpile]
    for name, destination in destinations.items():
        _destination(name, destination, blocks, periods)
        if pile := destination.stockpile:
            require_plant(f"the stockpile {name} feeds", pile.feeds, plants)
            if destination.products:
                raise InputError(f"the stockpile {name} sells nothing itself; remove its products")
            _stockpile(name, pile, destinations[pile.feeds], blocks)


def _destination(name: str, destination: Destination, blocks: Blocks, periods: int) -> None:
    require_grades(name, (*destination.products, *destination.grades, *destination.cutoff), blocks)
    for grade, product in destination.products.items():
        if product.per not in TONNES_PER:
            raise InputError(f"{name}: price {grade} per one of {', '.join(TONNES_PER)}")
        require_unit(grade, blocks)
        require_by_period(f"{name}: the price of {grade}", product.price, periods)
        for kind in product.recovery_by_rock:
            if blocks.rock is None or not (blocks.rock == kind).any():
                known = ["none"] if blocks.rock is None else map(str, np.unique(blocks.rock))
                raise InputError(
                    f"{name} names the rock type {kind!r}; the blocks have {', '.join(known)}"
                )
    destination.tonnes.validate(f"{name} tonnes", periods)
    for grade, limit in destination.grades.items():
        limit.validate(f"{name} {grade}", periods)


def _stockpile(name: str, pile: Stockpile, plant: Destination, blocks: Blocks) -> None:
    if min(pile.capacity or 0, pile.rehandling_cost) < 0:
        raise InputError(f"the capacity and rehandling cost of {name} are 0 or more")
    if not 0 <= pile.opening <= (np.inf if pile.capacity is None else pile.capacity):
        raise InputError(f"the opening tonnes of {name} are from 0 to its capacity")
    if pile.grade is not None or pile.opening:
        require_grades(name, pile.grade or (), blocks)
        needed = {*blocks.estimate} if pile.opening else {*plant.products, *plant.grades}
        for grade in sorted(needed - set(pile.grade or ())):
            remedy = "add it" if pile.opening else "add it, or give none"
            raise InputError(f"the stockpile {name} has no grade of {grade}; {remedy}")


def require_grades(owner: str, grades: Iterable[str], blocks: Blocks) -> None:
    for grade in grades:
        if grade not in blocks.estimate:
            known = ", ".join(blocks.estimate)
            raise InputError(f"{owner} names the grade {grade!r}; the blocks have {known}")


def require_unit(grade: str, blocks: Blocks) -> None:
    if blocks.units.get(grade) not in MASS_FRACTION:
        raise InputError(f"give {grade} one of the units {', '.join(MASS_FRACTION)}")


def require_plant(what: str, name: str, plants: Collection[str]) -> None:
    if name not in plants:
        raise InputError(f"{what} {name!r}; name one of the plants: {', '.join(plants)}")


def require_by_period(name: str, figures: ByPeriod, periods: int) -> None:
    if np.ndim(figures) and np.size(figures) != periods:
        raise InputError(f"{name}: give one number, or one for each of {periods} periods")
