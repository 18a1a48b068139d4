"""The accounts of a routed schedule in one realisation, with its stockpiles truly mixed."""

import numpy as np
import xarray as xr

from pithedge.checking.accounts import as_mixed, by_period, received, settled
from pithedge.checking.check import TOLERANCE
from pithedge.mine.economics import Grades
from pithedge.mine.exposure import exposed_metal
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.reliability import events
from pithedge.mine.schedule import Schedule
from pithedge.risk.classes import by_class
from pithedge.risk.rerouting import Rerouted


def outcome(
    period: np.ndarray, mine: Mine, grades: Grades, routed: Rerouted, expected: Grades | None = None
) -> xr.Dataset:
    """One realisation of an Evaluation's dataset. The routing may have seen `expected` grades."""
    expected = expected or grades

    def total(amounts: np.ndarray) -> np.ndarray:
        return by_period(period, mine.periods, np.atleast_2d(amounts))[0]

    direct = received(period, routed.shares[None], mine, grades)
    reclaims = {
        name: as_mixed(direct[name], tonnes[None])
        for name, tonnes in zip(mine.stockpiles, routed.reclaimed.T, strict=True)
    }
    feeds, (cash,) = settled(period, mine, direct, reclaims)
    mined, ones = total(mine.blocks.tonnes), np.ones(mine.periods)
    waste = mined - sum(feed.tonnes[0] for feed in direct.values())
    lost = [
        total(mine.blocks.tonnes * grade) - sum(feed.metal[name][0] for feed in direct.values())
        for name, grade in grades.items()
    ]
    waste[waste < TOLERANCE * mined] = 0  # dilution may take more than was mined
    tonnes = np.array([*(feed.tonnes[0] for feed in feeds.values()), waste])
    metal = np.array([*([own[0] for own in feed.metal.values()] for feed in feeds.values()), lost])
    feed_grade = metal / np.where(tonnes > 0, tonnes, np.nan)[:, None]

    limited = [("mine.tonnes", mine.tonnes, mined, ones, mined)]
    for index, (name, destination) in enumerate(mine.destinations.items()):
        feed, turned = tonnes[index], routed.dumped[:, index]
        limited.append((f"{name}.tonnes", destination.tonnes, feed, ones, feed + turned))
        for grade, limit in destination.grades.items():
            held = feeds[name].metal[grade][0]
            limited.append((f"{name}.{grade}", limit, held, feed, held))
    sides = [side for entry in limited for side in _misses(*entry)]
    penalty = sum((price * miss for _, miss, price in sides), np.zeros(mine.periods))
    met = {e.name: e.room(period)[0] >= -e.rounding for e in events(mine, grades, expected)}
    dataset = xr.Dataset(
        {
            "npv": (cash - penalty) @ mine.discount,
            "cash": ("period", cash),
            "penalty": ("period", penalty),
            "tonnes": (("period", "destination"), tonnes.T),
            "grade": (("period", "destination", "element"), feed_grade.transpose(2, 0, 1)),
            "cutoff": (("period", "destination"), _cutoffs(period, mine, expected, routed.shares)),
            "miss": (("period", "limit"), np.reshape([s[1] for s in sides], (-1, mine.periods)).T),
            "met": (
                ("period", "event"),
                np.array(list(met.values()), bool).reshape(-1, mine.periods).T,
            ),
        },
        coords={
            "event": np.array(list(met), dtype=str),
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
        dataset["held"] = ("period", "stockpile"), (stocked - routed.reclaimed).cumsum(0).clip(0)
    if rule := mine.exposed_ore:
        exposed = total(exposed_metal(Schedule(period), mine, rule, expected))
        dataset["exposed"] = "period", np.append(exposed[1:], 0.0)
    if mine.blocks.resource_class is not None:
        dataset.update(by_class(period, mine, grades, routed, direct))
    return dataset


def _cutoffs(period: np.ndarray, mine: Mine, grades: Grades, shares: np.ndarray) -> np.ndarray:
    """(period, destination) the lowest grade taken, as the equivalent of the first product."""
    lowest = np.full((mine.periods + 1, len(mine.destination_names)), np.inf)
    for index, destination in enumerate(mine.destinations.values()):
        plant = (
            mine.destinations[destination.stockpile.feeds] if destination.stockpile else destination
        )
        for grade, recovery in list(mine.usual_recoveries(plant).items())[:1]:
            each = mine.diluted(mine.revenues(plant)[grade] * recovery)
            if (each > 0).all():
                equivalent = (mine.margin(plant, grades, period)[0] + plant.cost) / each[period - 1]
                taken = shares[:, index] > TOLERANCE
                np.minimum.at(lowest[:, index], period[taken], equivalent[taken])
    return np.where(np.isinf(lowest), np.nan, lowest)[1:]


def _misses(
    name: str, limit: Limit, total: np.ndarray, base: np.ndarray, offered: np.ndarray
) -> list[tuple[str, np.ndarray, float]]:
    """The name, miss and price of each side of a limit on total / base."""
    sides = []
    if limit.min is not None:
        sides.append((f"{name}.min", np.asarray(limit.min) * base - total, limit.shortfall_cost))
    if limit.max is not None:
        sides.append((f"{name}.max", offered - np.asarray(limit.max) * base, limit.excess_cost))
    least = TOLERANCE * np.maximum(np.abs(total), 1.0)
    return [(side, np.where(miss > least, miss, 0.0), price or 0.0) for side, miss, price in sides]
