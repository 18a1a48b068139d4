"""What each rank does while hedging: it solves its own bundles, and steers their W and ρ.

Left alone, W grows by ρ in each iteration until it cancels the differences between the bundles'
values of a block. Those differences are known once the bundles have priced their rows, so by
default W is set to them in the first iterations. That lets ρ start small; it then grows, to force
agreement.
"""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pithedge.problem import Problem
from pithedge.ranks import Ranks, peak_megabytes
from pithedge.solvers.hedging.array_ph import ArrayPH
from pithedge.solvers.hedging.base_ph import WatchedPH, holders
from pithedge.solvers.hedging.bundle import Bundle
from pithedge.solvers.hedging.mip_bundle import MipBundle
from pithedge.solvers.hedging.monitor import HedgingMonitor, Instructions, Iterate
from pithedge.solvers.hedging.stock_ph import StockPH
from pithedge.solvers.lp.relaxation import FREE
from pithedge.solvers.parallel.run import Run

FIRST_RHO, RHO_GROWTH = 0.02, 1.5  # as a share of the full ρ, at which the growth ends
FIRST_GAP, LAST_GAP, NARROWING = 0.02, 1e-3, 0.25  # to which subproblems are solved

Handed = list[tuple[int, Problem, tuple | None]]  # bundles' numbers, problems and saved states


def hedge_on_ranks(monitor: HedgingMonitor, bundles: int, run: Run) -> None:
    """The leader's call. The bundles pass through it one at a time, on the way to their holders."""
    workers = run.workers
    size = min(bundles, workers.ranks.size)
    handed = workers.hand(
        (rank, (k, *monitor.subproblem(k))) for k, rank in enumerate(holders(bundles, size))
    )
    workers.call(_take_part, size, run.everywhere, handed, workers.only_here(monitor))


def _take_part(ranks: Ranks, run: Run, handed: Handed, monitor: HedgingMonitor | None) -> None:
    _Subproblems(ranks, run, handed, monitor).hedge()


class _Subproblems:
    def __init__(self, ranks: Ranks, run: Run, handed: Handed, monitor: Any) -> None:
        self._ranks, self._run, self._monitor = ranks, run, monitor
        self._began, self._cpu = time.perf_counter(), time.process_time()
        self._setup, self._iterate = run.workers.lead(lambda: monitor.setup())
        self._settings = settings = self._setup.settings
        run.keep_step(self._setup.seconds, interrupted=False)
        self._holders = holders(len(self._setup.groups), ranks.size)
        self._bundles: dict[int, Any] = {
            k: MipBundle(problem, run, settings.solver, settings.gap)
            if settings.solver
            else Bundle(problem, run, self._setup.averse)
            for k, problem, _ in handed
        }
        self._saved = {k: saved for k, _, saved in handed if saved}
        handed.clear()
        marks = np.random.default_rng(0).uniform(1, 2, len(self._holders))
        self._marks = marks / marks.sum()

    def hedge(self) -> None:
        iterate, settings = self._iterate, self._settings
        kind: Any = partial(StockPH, settings=settings) if settings.in_pyomo else ArrayPH
        probability, rho = self._by_bundle(iterate.instructions), self._setup.full_rho
        ph = kind(self._bundles, probability, rho, self._run, self._watch, self._ranks)
        while self._saved:
            k, saved = self._saved.popitem()
            ph.W[k], self._bundles[k].relaxation.warm_start = saved
        if iterate.iteration:
            self._adapt(ph, iterate.instructions)
        self._prepare(ph)
        ph.hedge()

    def _by_bundle(self, instructions: Instructions) -> np.ndarray:
        return np.array([instructions.probability[members].sum() for members in self._setup.groups])

    @property
    def _rho_share(self) -> float:
        if self._settings.rho != "growing":
            return 1.0
        grown = np.clip(self._iterate.iteration - self._settings.seeding, 0, 99)
        return min(FIRST_RHO * RHO_GROWTH**grown, 1)

    def _prepare(self, ph: WatchedPH) -> None:
        iterate, setup, settings = self._iterate, self._setup, self._settings
        ph.xbar = iterate.xbar
        ph.rho = self._rho_share * setup.full_rho * iterate.agreement.damping
        ph.fixed = iterate.agreement.fixed(settings.fixing) if settings.fixing else None
        # While W is still far from its end, there is no point in solving closely.
        gap = max(FIRST_GAP * NARROWING**iterate.iteration * bool(settings.seeding), LAST_GAP)
        for bundle in () if settings.solver else self._bundles.values():
            bundle.gap = gap if settings.gap is None else max(settings.gap, 1e-10)

    def _adapt(self, ph: WatchedPH, instructions: Instructions) -> None:
        ph.probability = self._by_bundle(instructions)
        for k, bundle in () if self._settings.solver else self._bundles.items():
            bundle.adapt(instructions.probability[self._setup.groups[k]], instructions.usage)

    def _watch(self, ph: WatchedPH) -> bool:
        ranks, monitor, iterate = self._ranks, self._monitor, self._iterate
        iteration, bundles = iterate.iteration, self._bundles
        disagreement = ph.expected(np.abs(ph.x[k] - ph.xbar).mean() for k in bundles)
        signature = ph.mean(ph.x, self._marks) if self._settings.rho == "growing" else None
        figures = {
            "hedging_iteration": iteration,
            "disagreement": disagreement,
            "fixed": 0.0 if ph.fixed is None else (ph.fixed != FREE).mean(),
            "cycling": iterate.agreement.follow(ph.xbar, signature),
            "rho": self._rho_share,
        }
        ph.x.clear()
        prices = ranks.pooled([bundle.prices() for bundle in bundles.values()])
        self._share_interruption()
        instructions = self._run.workers.lead(
            lambda: monitor.judge(iteration, ph.xbar, disagreement, prices)
        )

        self._adapt(ph, instructions)
        self._steer_weights(ph, iteration)
        bound = np.inf if iteration else ph.solved_bound
        bound = ph.lagrangian_bound() if instructions.bound else bound
        self._iterate = Iterate(iteration + 1, ph.xbar, iterate.agreement, instructions)
        self._prepare(ph)

        self._share_interruption()
        figures |= self._costs(ph)
        if ranks.from_leader(lambda: monitor.record(bound, figures, instructions.done)):
            self._save(ph)
        return instructions.done

    def _steer_weights(self, ph: WatchedPH, iteration: int) -> None:
        """W must average 0, also after a risk measure has moved the probabilities."""

        def seed(k: int) -> None:
            # With no W, a lone scenario picks its own blocks, and so about doubles its prices.
            foresight = 1 if iteration else 1 + 1 / max(self._bundles[k].size, 1)
            ph.W[k] = self._bundles[k].node_values(1 / foresight)

        if seeded := iteration < self._settings.seeding:
            self._run.map(seed, self._bundles)
        if seeded or self._setup.averse:
            centre = ph.mean(ph.W)
            for weights in ph.W.values():
                weights -= centre

    def _share_interruption(self) -> None:
        """Work that one rank has cut short must not be saved by another."""
        if any(self._ranks.pooled([self._run.interrupted])):
            self._run.interrupt()

    def _costs(self, ph: WatchedPH) -> dict[str, float]:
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

    def _save(self, ph: WatchedPH) -> None:
        """The leader writes, and is handed one bundle's state at a time."""

        def state(k: int) -> tuple:
            return ph.W[k], self._bundles[k].relaxation.warm_start

        states: Iterator = (
            self._ranks.handed(partial(state, k), holder, 0)
            for k, holder in enumerate(self._holders)
        )
        if self._ranks.leads:
            self._monitor.save(self._iterate, states)
        else:
            list(states)
