"""The accounts of a routed schedule in one realisation, with its stockpiles truly mixed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from pithedge.checking.accounts import Total, as_mixed, by_period, received, settled
from pithedge.checking.terms import TOLERANCE, chance_room
from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import ExposedLimit, Stock
from pithedge.risk.classes import by_class
from pithedge.risk.ledger import COSTS, sales_and_costs
from pithedge.risk.rerouting import Rerouted
from pithedge.rules.collected import Terms
from pithedge.rules.reliability import events


class Ground(NamedTuple):
    """Some realisations' grades, and the terms that the mine's rules give on them."""

    grades: Grades
    terms: Terms

    def alone(self, k: int) -> "Ground":
        one = slice(k, k + 1)
        return Ground({name: own[one] for name, own in self.grades.items()}, self.terms.given(one))


def outcome(
    period: np.ndarray,
    uncovered: np.ndarray,
    mine: Mine,
    routed: Rerouted,
    seen: Ground,
    real: Ground,
    closing: int,
) -> xr.Dataset:
    """One realisation of an Evaluation's dataset. Under grade control, `seen` is not `real`.

    The plan closes the mine after the period `closing`. It closes sooner if its stockpiles run out.
    """

    def total(amounts: np.ndarray) -> np.ndarray:
        return by_period(period, mine.periods, np.atleast_2d(amounts))[0]

    (grades, terms), shares = real, routed.shares[None]
    direct = received(period, shares, mine, grades, terms)
    reclaims = {
        stock.name: as_mixed(mine, stock, direct[stock.name], tonnes[None])
        for stock, tonnes in zip(terms.of(Stock), routed.reclaimed.T, strict=True)
    }
    worked = Schedule(period, reclaimed=routed.reclaimed[None]).last_period
    life = closing if mine.overhead is None else min(worked, closing)
    feeds, (cash,), totals = settled(period, shares, mine, terms, direct, reclaims, life)
    mined = total(mine.blocks.tonnes)
    waste = mined - sum(feed.tonnes[0] for feed in direct.values())
    lost = [
        total(mine.blocks.tonnes * grade) - sum(feed.metal[name][0] for feed in direct.values())
        for name, grade in grades.items()
    ]
    waste[waste < TOLERANCE * mined] = 0  # dilution may take more than was mined
    tonnes = np.array([*(feed.tonnes[0] for feed in feeds.values()), waste])
    metal = np.array([*([own[0] for own in feed.metal.values()] for feed in feeds.values()), lost])
    feed_grade = metal / np.where(tonnes > 0, tonnes, np.nan)[:, None]

    sides: list[tuple[str, np.ndarray, float]] = []
    for limited in totals:
        turned = np.zeros(mine.periods)
        if limited.amounts is not None and limited.limit.excess_cost is None:
            dumped = routed.dumped[:, mine.destination_names.index(limited.place)]
            turned = total(dumped * limited.amounts)
        sides += _misses(limited, turned)
    penalty = sum((price * miss for _, miss, price in sides), np.zeros(mine.periods))
    short = {
        event.name: np.clip(-chance_room(period, event.amounts, event.least)[0], 0, None)
        for event in events(mine, grades, seen.grades)
    }
    lacking = np.reshape(list(short.values()), (-1, mine.periods)).T
    lacking[life:] = 0
    dataset = xr.Dataset(
        {
            "npv": (cash - penalty) @ mine.discount,
            "cash": ("period", cash),
            "penalty": ("period", penalty),
            "tonnes": (("period", "destination"), tonnes.T),
            "grade": (("period", "destination", "element"), feed_grade.transpose(2, 0, 1)),
            "cutoff": (
                ("period", "destination"),
                _cutoffs(period, mine, seen.grades, routed.shares),
            ),
            "miss": (("period", "limit"), np.reshape([s[1] for s in sides], (-1, mine.periods)).T),
            "met": (("period", "event"), lacking == 0),
            "delivery_miss": (("period", "event"), lacking),
            "life": worked,
            **sales_and_costs(period, mine, terms, routed, feeds, cash, life),
        },
        coords={
            "event": np.array(list(short), dtype=str),
            "item": list(COSTS),
            "period": np.arange(1, mine.periods + 1),
            "destination": list(mine.destination_names),
            "element": list(grades),
            "limit": np.array([s[0] for s in sides], dtype=str),
        },
    )
    if mine.stockpiles:
        stocked = np.column_stack([direct[name].tonnes[0] for name in mine.stockpiles])
        dataset["stockpile"] = list(mine.stockpiles)
        dataset["reclaimed"] = ("period", "stockpile"), routed.reclaimed
        taken = np.array([[own[0] for own in feed.metal.values()] for feed in reclaims.values()])
        dataset["reclaimed_grade"] = (
            ("period", "stockpile", "element"),
            taken.transpose(2, 0, 1)
            / np.where(routed.reclaimed > 0, routed.reclaimed, np.nan)[..., None],
        )
        held = (stocked - routed.reclaimed).cumsum(0) + [each.opening for each in terms.of(Stock)]
        dataset["held"] = ("period", "stockpile"), held.clip(0)
    for term in seen.terms.of(ExposedLimit):
        dataset["exposed"] = "period", np.append(total(term.amounts * uncovered)[1:], 0.0)
    if mine.blocks.resource_class is not None:
        dataset.update(by_class(period, mine, grades, terms, routed, direct))
    return dataset


def _cutoffs(period: np.ndarray, mine: Mine, grades: Grades, shares: np.ndarray) -> np.ndarray:
    """(period, destination) the lowest grade taken, as the equivalent of the first product."""
    lowest = np.full((mine.periods + 1, len(mine.destination_names)), np.inf)
    for index, destination in enumerate(mine.destinations.values()):
        plant = (
            mine.destinations[destination.stockpile.feeds] if destination.stockpile else destination
        )
        for grade, recovery in list(mine.usual_recoveries(plant).items())[:1]:
            each = mine.diluted(mine.revenues(plant)[grade])
            if (each * recovery > 0).all():
                own = plant.products[grade].recoveries(mine.blocks, mine.diluted(grades[grade][0]))
                worth = each[period - 1] * np.where(np.greater(own, 0), own, recovery)
                equivalent = mine.sales(plant, grades, period)[0] / worth
                taken = shares[:, index] > TOLERANCE
                np.minimum.at(lowest[:, index], period[taken], equivalent[taken])
    return np.where(np.isinf(lowest), np.nan, lowest)[1:]


def _misses(limited: Total, turned: np.ndarray) -> Iterator[tuple[str, np.ndarray, float]]:
    """The name, miss and price of each side. What a full plant `turned` away counts as excess."""
    limit, least = limited.limit, TOLERANCE * np.maximum(np.abs(limited.total[0]), 1.0)
    shortfall, _ = limited.misses()
    _, excess = limited._replace(total=limited.total + turned).misses()
    for side, bound, (miss,), price in (
        ("min", limit.min, shortfall, limit.shortfall_cost),
        ("max", limit.max, excess, limit.excess_cost),
    ):
        if bound is not None:
            yield f"{limited.place}.{limited.what}.{side}", miss * (miss > least), price or 0.0
