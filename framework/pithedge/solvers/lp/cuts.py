"""Cuts on a master's (period, k) variables, each given by a vector of weights."""

from typing import NamedTuple

import numpy as np

from pithedge.problem import Risk
from pithedge.solvers.routing.pricing import LinearModel

PATIENCE = 3  # masters in which a cut may be idle before it is dropped
MOST_GROUPS = 10  # with more the master is slower, and with fewer it needs more rounds of cuts


class Cuts(NamedTuple):
    where: np.ndarray  # (cut, 2)
    weights: np.ndarray  # (cut, n)
    idle: np.ndarray  # (cut,) masters since it last had a dual

    def plus(self, other: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def cuts_at(weights: np.ndarray, chosen: np.ndarray | bool = True) -> Cuts:
    """Cuts from (period, k, n) weights, where the (period, k) mask says."""
    chosen = np.broadcast_to(chosen, weights.shape[:2])
    where = np.ascontiguousarray(np.argwhere(chosen))
    return Cuts(where, weights[chosen], np.zeros(len(where), dtype=int))


class Groups(NamedTuple):
    """Runs of scenarios, each with one routing value a period in the master: their mean.

    A cut on that has prices for each of them. The last run is padded with scenarios of no weight.
    """

    scenarios: int
    size: int

    @classmethod
    def of(cls, model: LinearModel, risk: Risk | None) -> "Groups":
        """A risk measure and stocks need each scenario's own value."""
        count = len(model.flows.probability)
        return cls(count, 1 if risk or model.stocks.amounts else max(-(-count // MOST_GROUPS), 1))

    def split(self, array: np.ndarray) -> np.ndarray:
        """(period, group, member, …) from (period, scenario, …)"""
        count, rest = -(-self.scenarios // self.size), array.shape[2:]
        padded = np.zeros((len(array), count * self.size, *rest))
        padded[:, : self.scenarios] = array
        return padded.reshape(len(array), count, self.size, *rest)

    def cuts_at(self, prices: np.ndarray, chosen: np.ndarray | bool = True) -> Cuts:
        """From (period, scenario, row) prices, where the (period, group) mask says."""
        periods, count, size, rows = (split := self.split(prices)).shape
        return cuts_at(split.reshape(periods, count, size * rows), chosen)

    def prices(self, weights: np.ndarray) -> np.ndarray:
        """(period, scenario, row) from cuts' (period, group, n) weights."""
        periods, count, width = weights.shape
        return weights.reshape(periods, count * self.size, width // self.size)[:, : self.scenarios]


AllCuts = tuple[Cuts, Cuts, Cuts]  # on the routings, the chance rows and the risk measure


def risk_cut(weights: np.ndarray, wanted: bool = True) -> Cuts:
    """From (scenario,) weights, or none if it is not `wanted`."""
    return cuts_at(weights[None, None], wanted)


def first_cuts(model: LinearModel, risk: Risk | None) -> AllCuts:
    """Enough to bound every variable: routing at no price, and the chance rows at no mining."""
    periods, rows, _ = model.flows.coefficient.shape
    free = np.zeros((periods, len(model.flows.probability), rows))
    tangents = model.chances.tangents(np.zeros_like(model.sides.upper))
    weights = risk.centre if risk else model.flows.probability
    return (
        Groups.of(model, risk).cuts_at(free),
        cuts_at(tangents),
        risk_cut(weights, risk is not None),
    )


class Pool:
    """The cuts of one kind that are in an LP, with their rows."""

    def __init__(self, shape: tuple[int, ...], width: int) -> None:
        self._shape = *shape, width
        self._cuts, self._rows = cuts_at(np.empty((0, 0, width))), np.empty(0, dtype=int)

    @property
    def weights(self) -> np.ndarray:
        """(cut, n)"""
        return self._cuts.weights

    def add(self, cuts: Cuts, rows: np.ndarray) -> None:
        self._cuts, self._rows = self._cuts.plus(cuts), np.append(self._rows, rows)

    def mixed(self, duals: np.ndarray) -> tuple[np.ndarray, Cuts]:
        """(period, k, n) means of the weights by their duals, and the cuts that are worth keeping.

        Every variable keeps at least its newest cut.
        """
        cuts, dual, where = self._cuts, np.abs(duals[self._rows]), tuple(self._cuts.where.T)
        mixed, total = np.zeros(self._shape), np.zeros(self._shape[:2])
        np.add.at(mixed, where, dual[:, None] * cuts.weights)
        np.add.at(total, where, dual)
        idle, newest = np.where(dual > 0, 0, cuts.idle + 1), np.zeros(total.shape, dtype=int)
        newest[where] = np.arange(len(dual))
        idle[newest[total == 0]] = 0
        kept = Cuts(*(array[idle < PATIENCE] for array in cuts._replace(idle=idle)))
        return mixed / np.maximum(total, 1e-300)[:, :, None], kept
