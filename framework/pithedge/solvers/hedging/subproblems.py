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
from pithedge.solvers.hedging.monitor import SEEDED, HedgingMonitor, Instructions, Iterate
from pithedge.solvers.lp.relaxation import FREE
from pithedge.solvers.parallel.run import Run

FIRST_RHO, RHO_GROWTH = 0.02, 1.5  # as a share of the full ρ, at which the growth ends


def take_part(ranks: Ranks, run: Run, monitor: HedgingMonitor | None = None) -> None:
    """Only the leader has the `monitor`."""
    _Subproblems(ranks, run, monitor).hedge()


class _Subproblems:
    def __init__(self, ranks: Ranks, run: Run, monitor: Any) -> None:
        self._ranks, self._run, self._monitor = ranks, run, monitor
        self._began, self._cpu = time.perf_counter(), time.process_time()
        self._setup, self._iterate = ranks.from_leader(lambda: monitor.setup())
        if not ranks.leads:
            run.catch_up(self._setup.seconds)
        self._holders = holders(len(self._setup.groups), ranks.size)
        self._bundles: dict[int, Bundle] = {}
        self._saved: dict[int, tuple] = {}
        for k, (problem, saved) in self._handed_out().items():
            self._bundles[k] = Bundle(problem, run, self._setup.averse)
            if saved:
                self._saved[k] = saved
        marks = np.random.default_rng(0).uniform(1, 2, len(self._holders))
        self._marks = marks / marks.sum()

    def hedge(self) -> None:
        setup, iterate = self._setup, self._iterate
        probability, rho = self._by_bundle(iterate.instructions), setup.full_rho
        ph = ArrayPH(self._bundles, probability, rho, self._run, self._watch, self._ranks)
        while self._saved:
            k, saved = self._saved.popitem()
            ph.W[k], self._bundles[k].relaxation.warm_start = saved
        if iterate.iteration:
            self._adapt(ph, iterate.instructions)
        self._prepare(ph)
        ph.hedge()

    def _handed_out(self) -> dict[int, tuple]:
        def subproblem(k: int) -> tuple:
            return self._monitor.subproblem(k)

        handed = [
            self._ranks.handed(partial(subproblem, k), 0, to) for k, to in enumerate(self._holders)
        ]
        return {k: own for k, own in enumerate(handed) if own}

    def _by_bundle(self, instructions: Instructions) -> np.ndarray:
        return np.array([instructions.probability[members].sum() for members in self._setup.groups])

    @property
    def _rho_share(self) -> float:
        return min(FIRST_RHO * RHO_GROWTH ** np.clip(self._iterate.iteration - SEEDED, 0, 99), 1)

    def _prepare(self, ph: ArrayPH) -> None:
        iterate, setup = self._iterate, self._setup
        ph.xbar, ph.rho = (
            iterate.xbar,
            self._rho_share * setup.full_rho * iterate.agreement.damping,
        )
        ph.fixed = iterate.agreement.fixed if setup.fixing else None

    def _adapt(self, ph: ArrayPH, instructions: Instructions) -> None:
        ph.probability = self._by_bundle(instructions)
        for k, bundle in self._bundles.items():
            bundle.adapt(instructions.probability[self._setup.groups[k]], instructions.usage)

    def _watch(self, ph: ArrayPH) -> bool:
        ranks, monitor, iterate = self._ranks, self._monitor, self._iterate
        iteration, bundles = iterate.iteration, self._bundles
        figures = {
            "hedging_iteration": iteration,
            "disagreement": ph.expected(np.abs(ph.x[k] - ph.xbar).mean() for k in bundles),
            "fixed": 0.0 if ph.fixed is None else (ph.fixed != FREE).mean(),
            "cycling": iterate.agreement.follow(ph.xbar, ph.mean(ph.x, self._marks)),
            "rho": self._rho_share,
        }
        ph.x.clear()
        prices = ranks.pooled([bundle.prices() for bundle in bundles.values()])
        self._share_interruption()
        instructions = ranks.from_leader(lambda: monitor.judge(iteration, ph.xbar, prices))

        self._adapt(ph, instructions)
        self._steer_weights(ph, iteration)
        bound = (
            ph.lagrangian_bound()
            if instructions.bound
            else np.inf
            if iteration
            else ph.solved_bound
        )
        self._iterate = Iterate(iteration + 1, ph.xbar, iterate.agreement, instructions)
        self._prepare(ph)

        self._share_interruption()
        figures |= self._costs(ph)
        if ranks.from_leader(lambda: monitor.record(bound, figures, instructions.done)):
            self._save(ph)
        return instructions.done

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
            self._monitor.save(self._iterate, states)
        else:
            list(states)
