"""Stockpiles run period by period, truly mixed, with no sight of later grades.

A policy is what each stream of a plant's feed is worth if it lies on a pile at the end of a period.
With that, a period is one routing LP, in which each pile is one more block: it goes to its plant,
or stays. The policy is found on the estimate alone.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.models.destinations import CASH, TONNES, routing_stage
from pithedge.problem import Rows
from pithedge.risk.rerouting import Rerouted, by_cutoff, smallest_miss, usual_prices
from pithedge.solvers.routing import flows_of, route_period

Policy = list[np.ndarray]  # for each stockpile, (period, stream of its plant) discounted
ROUNDS = 60
RISE = 1.25  # of the ceiling on a price, in each round that reaches it


def stockpile_policy(period: np.ndarray, mine: Mine) -> Policy:
    """The best of some policies, each of which values ore by what the last ones did with it."""
    yard = _Yard(period, mine, mine.blocks.estimated_grades())
    policy = [np.zeros((mine.periods, len(pile.plant))) for pile in yard.piles]
    for worth in policy:
        worth[:, TONNES] = -1e-9  # at first nothing is stocked
    best, most, ceiling = policy, -np.inf, yard.usual_price
    for count in range(ROUNDS):
        run = yard.run(policy)
        if run.value > most:
            best, most = policy, run.value
        # A hard limit is priced so steeply that one miss would swamp the mean of all the rounds.
        prices = run.prices.clip(-ceiling, ceiling)
        ceiling = ceiling * np.where(prices == run.prices, 1, RISE)
        hindsight = yard.hindsight(run._replace(prices=prices))
        step = 1 / (count / 3 + 2)
        policy = [old + step * (new - old) for old, new in zip(policy, hindsight, strict=True)]
    return best


def stockpiled(period: np.ndarray, mine: Mine, grades: Grades, policy: Policy) -> Rerouted:
    """The routing in one scenario."""
    yard = _Yard(period, mine, grades)
    run = yard.run(policy)
    shares = run.shares[: len(period)]
    shares[:, -1] += (period > 0) - yard.amounts[: len(period)]
    held = np.column_stack([contents[:, TONNES] for contents in run.contents])
    return Rerouted(shares, yard.dumped, run.drawn * held)


class _Pile(NamedTuple):
    destination: int
    feeds: int
    plant: np.ndarray  # its plant's streams
    copies: np.ndarray  # its own streams that match those
    capacity: int  # a row
    rehandling_cost: float


class _Run(NamedTuple):
    value: float
    shares: np.ndarray  # (block then pile, destination)
    prices: np.ndarray  # (period, row)
    drawn: np.ndarray  # (period, pile) the share of it that is reclaimed
    contents: list[np.ndarray]  # for each pile, (period, stream) at the start


class _Yard:
    """One scenario's routing, with the piles as its last blocks."""

    def __init__(self, period: np.ndarray, mine: Mine, grades: Grades) -> None:
        routing, names = routing_stage(mine, grades, mine.discount), mine.destination_names
        widths = np.bincount(routing.destination, minlength=len(names))
        for name, pile in mine.stockpiles.items():
            fed = routing.quantity[:, :, routing.destination == names.index(pile.feeds)]
            routing = routing.with_streams(names.index(name), fed)
        self.piles: list[_Pile] = []
        for name, pile in mine.stockpiles.items():
            own, feeds = names.index(name), names.index(pile.feeds)
            copies = np.flatnonzero(routing.destination == own)[widths[own] :]
            plant = np.flatnonzero(routing.destination == feeds)
            self.piles.append(
                _Pile(own, feeds, plant, copies, len(routing.rows), pile.rehandling_cost)
            )
            room = np.inf if pile.capacity is None else float(pile.capacity)
            most = np.full((mine.periods, 1), room)
            row = Rows.hard([f"{name}.held.tonnes"], np.full_like(most, -np.inf), most)
            routing = routing.with_row(row, np.eye(len(routing.destination))[copies[TONNES]])
        self.usual_price = usual_prices(routing)
        routing, extra = smallest_miss(routing), ((0, 0), (0, len(self.piles)), (0, 0))
        routing = replace(
            routing,
            allowed=np.pad(routing.allowed, extra),
            quantity=np.pad(routing.quantity, extra),
        )
        self._flows, self._discount = flows_of(routing), mine.discount
        self._heaps = len(period) + np.arange(len(self.piles))
        for heap, own_pile in zip(self._heaps, self.piles, strict=True):
            self._flows.allowed[0, heap, [own_pile.destination, own_pile.feeds]] = True
        self._members = [np.flatnonzero(period == t + 1) for t in range(mine.periods)]
        self.amounts = np.append(period > 0, np.ones(len(self.piles)))
        self.dumped = np.zeros((mine.periods, len(mine.destinations)))
        if mine.routing == "cutoff":
            shares, self.dumped = by_cutoff(period, mine, grades)
            self.amounts[: len(period)] = shares[:, :-1].sum(axis=1)

    def run(self, policy: Policy) -> _Run:
        flows, periods, value = self._flows, len(self._members), 0.0
        shares = np.zeros(flows.allowed.shape)
        prices, drawn = np.zeros(flows.sides.upper.shape), np.zeros((periods, len(self.piles)))
        contents = [np.zeros((periods + 1, len(pile.plant))) for pile in self.piles]
        for t, members in enumerate(self._members):
            for heap, pile, worth, held in zip(
                self._heaps, self.piles, policy, contents, strict=True
            ):
                flows.worth[t, pile.copies] = worth[t]
                flows.quantity[0, heap, pile.plant] = flows.quantity[0, heap, pile.copies] = held[t]
                flows.quantity[0, heap, pile.plant[CASH]] -= pile.rehandling_cost * held[t, TONNES]
            blocks, shares[0, self._heaps] = np.append(members, self._heaps), 0
            (earned,), (totals,), (prices[t],) = route_period(
                flows, t, blocks, self.amounts[blocks], shares
            )
            lower, upper, lowest, highest = (side[t] for side in flows.sides)
            value += earned - (totals - upper).clip(0) @ highest + (lower - totals).clip(0) @ lowest
            for p, (pile, worth, held) in enumerate(zip(self.piles, policy, contents, strict=True)):
                stays = shares[0, blocks, pile.destination]
                held[t + 1] = np.einsum("b,bj->j", stays, flows.quantity[0, blocks][:, pile.copies])
                drawn[t, p], value = 1 - stays[-len(self.piles) + p], value - worth[t] @ held[t + 1]
        return _Run(value, shares[0], prices, drawn.clip(0, 1), [held[:-1] for held in contents])

    def hindsight(self, run: _Run) -> Policy:
        """What more ore on each pile would have earned in that run, at its prices."""
        flows, policy = self._flows, []
        for p, (pile, contents) in enumerate(zip(self.piles, run.contents, strict=True)):
            worth, spare = np.zeros_like(contents), self._spare(run, pile)
            for t in range(len(worth) - 1, 0, -1):
                fed = (flows.worth[t] - run.prices[t] @ flows.coefficient[t])[pile.plant]
                kept = worth[t].copy()
                fed[TONNES] -= self._discount[t] * pile.rehandling_cost
                kept[TONNES] -= run.prices[t, pile.capacity]
                drawn = run.drawn[t, p] if contents[t, TONNES] > 0 else (fed - kept) @ spare > 0
                worth[t - 1] = drawn * fed + (1 - drawn) * kept
            worth[-1, TONNES] = -1e-9
            policy.append(worth)
        return policy

    def _spare(self, run: _Run, pile: _Pile) -> np.ndarray:
        """The streams of the ore that would pay at the plant, but did not go straight there."""
        quantity = self._flows.quantity[0, : -len(self.piles)][:, pile.plant]
        pays = np.einsum("bj,j->b", quantity, self._flows.worth[-1, pile.plant]) > 0
        left = run.shares[: -len(self.piles), [pile.destination, -1]].sum(axis=1)
        return np.einsum("b,bj->j", left * pays, quantity)
