"""What each rank does while hedging: it solves its own bundles, and steers their W and ρ.

Left alone, W grows by ρ in each iteration until it cancels the differences between the bundles'
values of a block. Those differences are known once the bundles have priced their rows, so in the
first iterations W is set to them. That lets ρ start small; it then grows, to force agreement.
"""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pithedge.ranks import Ranks, peak_megabytes
from pithedge.solvers.hedging.array_ph import ArrayPH, holders
from pithedge.solvers.hedging.bundle import Bundle
from pithedge.solvers.hedging.referee import SEEDED, Orders, Referee, Standing
from pithedge.solvers.relaxation import FREE
from pithedge.solvers.run import Run

FIRST_RHO, RHO_GROWTH = 0.02, 1.5  # as a share of the full ρ, at which the growth ends


def take_part(ranks: Ranks, run: Run, referee: Referee | None = None) -> None:
    """Only the leader has the `referee`."""
    _Member(ranks, run, referee).hedge()


class _Member:
    def __init__(self, ranks: Ranks, run: Run, referee: Any) -> None:
        self._ranks, self._run, self._referee = ranks, run, referee
        self._began, self._cpu = time.perf_counter(), time.process_time()
        self._terms, self._standing = ranks.from_leader(lambda: referee.briefing())
        if not ranks.leads:
            run.catch_up(self._terms.seconds)
        self._holders = holders(len(self._terms.groups), ranks.size)
        self._bundles: dict[int, Bundle] = {}
        self._saved: dict[int, tuple] = {}
        for k, (problem, saved) in self._parcels().items():
            self._bundles[k] = Bundle(problem, run, self._terms.averse)
            if saved:
                self._saved[k] = saved
        marks = np.random.default_rng(0).uniform(1, 2, len(self._holders))
        self._marks = marks / marks.sum()

    def hedge(self) -> None:
        terms, standing = self._terms, self._standing
        probability, rho = self._by_bundle(standing.orders), terms.full_rho
        ph = ArrayPH(self._bundles, probability, rho, self._run, self._watch, self._ranks)
        while self._saved:
            k, saved = self._saved.popitem()
            ph.W[k], self._bundles[k].relaxation.warm_start = saved
        if standing.iteration:
            self._adapt(ph, standing.orders)
        self._prepare(ph)
        ph.hedge()

    def _parcels(self) -> dict[int, tuple]:
        def parcel(k: int) -> tuple:
            return self._referee.parcel(k)

        handed = [
            self._ranks.handed(partial(parcel, k), 0, to) for k, to in enumerate(self._holders)
        ]
        return {k: own for k, own in enumerate(handed) if own}

    def _by_bundle(self, orders: Orders) -> np.ndarray:
        return np.array([orders.probability[members].sum() for members in self._terms.groups])

    @property
    def _rho_share(self) -> float:
        return min(FIRST_RHO * RHO_GROWTH ** np.clip(self._standing.iteration - SEEDED, 0, 99), 1)

    def _prepare(self, ph: ArrayPH) -> None:
        standing, terms = self._standing, self._terms
        ph.xbar, ph.rho = (
            standing.xbar,
            self._rho_share * terms.full_rho * standing.agreement.damping,
        )
        ph.fixed = standing.agreement.fixed if terms.fixing else None

    def _adapt(self, ph: ArrayPH, orders: Orders) -> None:
        ph.probability = self._by_bundle(orders)
        for k, bundle in self._bundles.items():
            bundle.adapt(orders.probability[self._terms.groups[k]], orders.usage)

    def _watch(self, ph: ArrayPH) -> bool:
        ranks, referee, standing = self._ranks, self._referee, self._standing
        iteration, bundles = standing.iteration, self._bundles
        figures = {
            "hedging_iteration": iteration,
            "disagreement": ph.expected(np.abs(ph.x[k] - ph.xbar).mean() for k in bundles),
            "fixed": 0.0 if ph.fixed is None else (ph.fixed != FREE).mean(),
            "cycling": standing.agreement.follow(ph.xbar, ph.mean(ph.x, self._marks)),
            "rho": self._rho_share,
        }
        ph.x.clear()
        prices = ranks.pooled([bundle.prices() for bundle in bundles.values()])
        self._share_interruption()
        orders = ranks.from_leader(lambda: referee.judge(iteration, ph.xbar, prices))

        self._adapt(ph, orders)
        self._steer_weights(ph, iteration)
        bound = ph.lagrangian_bound() if orders.bound else np.inf if iteration else ph.solved_bound
        self._standing = Standing(iteration + 1, ph.xbar, standing.agreement, orders)
        self._prepare(ph)

        self._share_interruption()
        figures |= self._costs(ph)
        if ranks.from_leader(lambda: referee.record(bound, figures, orders.done)):
            self._save(ph)
        return orders.done

    def _steer_weights(self, ph: ArrayPH, iteration: int) -> None:
        def seed(k: int) -> None:
            # With no W, a lone scenario picks its own blocks, and so about doubles its prices.
            foresight = 1 if iteration else 1 + 1 / max(self._bundles[k].size, 1)
            ph.W[k] = self._bundles[k].node_values(1 / foresight)

        if iteration < SEEDED:
            self._run.map(seed, self._bundles)
        centre = ph.mean(ph.W)
        for weights in ph.W.values():
            weights -= centre

    def _share_interruption(self) -> None:
        """Work that one rank has cut short must not be saved by another."""
        if any(self._ranks.pooled([self._run.interrupted])):
            self._run.interrupt()

    def _costs(self, ph: ArrayPH) -> dict[str, float]:
        """Since they were last asked for."""
        cpu, memory = np.transpose(
            self._ranks.pooled([(time.process_time() - self._cpu, peak_megabytes())])
        )
        costs = {
            "hedging_seconds": time.perf_counter() - self._began,
            "compute_seconds": cpu.sum(),
            "traffic_mb": ph.traffic / 1e6,
            "memory_mb": memory.max(),
        }
        self._began, self._cpu, ph.traffic = time.perf_counter(), time.process_time(), 0
        return costs

    def _save(self, ph: ArrayPH) -> None:
        """The leader writes, and is handed one bundle's state at a time."""

        def state(k: int) -> tuple:
            return ph.W[k], self._bundles[k].relaxation.warm_start

        states: Iterator = (
            self._ranks.handed(partial(state, k), holder, 0)
            for k, holder in enumerate(self._holders)
        )
        if self._ranks.leads:
            self._referee.save(self._standing, states)
        else:
            list(states)
