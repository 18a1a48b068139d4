"""What a mine's destinations must have in common with its blocks and its periods."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.blocks import Blocks
from pithedge.mine.economics import (
    MASS_FRACTION,
    TONNES_PER,
    WASTE,
    Destination,
    Product,
    Stockpile,
)
from pithedge.mine.limits import ByPeriod

_FIGURES = {
    "cost": (0, np.inf, "every block a cost of 0 or more"),
    "value": (-np.inf, np.inf, "every block a value, such as 0"),
    "recovery": (0, 1, "every block a fraction from 0 to 1, such as 0.88 for 88%"),
}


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
            if destination.sells:
                raise InputError(f"the stockpile {name} sells nothing itself; remove its products")
            _stockpile(name, pile, destinations[pile.feeds], blocks)


def _destination(name: str, destination: Destination, blocks: Blocks, periods: int) -> None:
    require_grades(name, (*destination.products, *destination.grades, *destination.cutoff), blocks)
    for grade, product in destination.products.items():
        if product.per not in TONNES_PER:
            raise InputError(f"{name}: price {grade} per one of {', '.join(TONNES_PER)}")
        require_unit(grade, blocks)
        require_by_period(f"{name}: the price of {grade}", product.price, periods)
        _recovery(name, grade, product, blocks)
    require_figures(name, "cost", blocks, destination.cost_by_rock, destination.cost_column)
    require_figures(name, "value", blocks, {}, destination.value_column)
    if destination.value_per not in ("t", "block"):
        raise InputError(f"{name}: value_per is 't' or 'block', not {destination.value_per!r}")
    destination.tonnes.validate(f"{name} tonnes", periods)
    for grade, limit in destination.grades.items():
        limit.validate(f"{name} {grade}", periods)


def _recovery(name: str, grade: str, product: Product, blocks: Blocks) -> None:
    require_figures(name, "recovery", blocks, product.recovery_by_rock, product.recovery_column)
    if not 0 <= product.payable <= 1:
        raise InputError(f"{name}: the payable share of {grade} is from 0 to 1; for 96% give 0.96")
    if product.recovery_curve is not None:
        if product.recovery_column is not None:
            raise InputError(f"{name}: give {grade} a recovery_curve or a recovery_column")
        if fault := curve_fault(product.recovery_curve):
            raise InputError(f"{name}: the recovery_curve of {grade} {fault}")


def curve_fault(curve: Sequence[Sequence[float]]) -> str | None:
    """What is wrong with a curve of recovery, with the remedy."""
    if len(curve) < 2 or any(np.shape(point) != (2,) for point in curve):
        return "needs two or more points; write it as in [[0.1, 0.6], [0.5, 0.9]]"
    for (low, _), (high, _) in pairwise(curve):
        if not low < high:
            return f"has the grade {high:g} after {low:g}; list each grade once, in rising order"
    for grade, recovery in curve:
        if not 0 <= recovery <= 1:
            return (
                f"has a recovery of {recovery:g} at the grade {grade:g}; give [grade, recovery] "
                "with a fraction from 0 to 1, such as 0.88 for 88%"
            )
    return None


def require_figures(
    owner: str, what: str, blocks: Blocks, by_rock: Mapping[str, float], column: str | None
) -> None:
    """Every block has a cost, a value or a recovery. A column may be blank for the rocks named."""
    from_column = np.ones(len(blocks), dtype=bool)
    for kind in by_rock:
        if blocks.rock is None or not (blocks.rock == kind).any():
            known = ["none"] if blocks.rock is None else map(str, np.unique(blocks.rock))
            raise InputError(
                f"{owner} names the rock type {kind!r}; the blocks have {', '.join(known)}"
            )
        from_column &= blocks.rock != kind
    if column is None:
        return
    place = f"{owner} takes its {what} from the column {column!r}"
    if column not in blocks.columns:
        raise InputError(f"{place}; the blocks have {', '.join(blocks.columns) or 'no columns'}")
    figures = np.asarray(blocks.columns[column])
    if figures.shape != (len(blocks),) or figures.dtype.kind not in "iuf":
        raise InputError(f"{place}, which is not a number for each block; correct its cells")
    low, high, remedy = _FIGURES[what]
    sound = np.isfinite(figures) & (figures >= low) & (figures <= high)
    for block in np.flatnonzero(from_column & ~sound)[:1]:
        found = "is blank" if np.isnan(figures[block]) else f"has {figures[block]:g}"
        where = ", ".join(f"{each:.10g}" for each in blocks.centroids[block])
        raise InputError(f"{place}, which {found} for block {block}, at {where}; give {remedy}")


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
