"""Small MIPs around a schedule: most nodes "b is mined by t" stay fixed, and the rest are free."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pithedge.solvers.lp.cuts import Groups, cuts_at, first_cuts, risk_cut
from pithedge.solvers.lp.master import Master, Scale
from pithedge.solvers.lp.partition import Partition
from pithedge.solvers.parallel.clock import Deadline
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import softened, usual_value
from pithedge.solvers.routing.pricing import model_of
from pithedge.solvers.routing.valuation import fractional, row_sizes, value_of
from pithedge.solvers.search.candidates import Candidate, Valuer, best_of

OUT, IN = 0, 1  # the two fixed parts of a window; the others are free


class Windows:
    def __init__(self, valuer: Valuer, run: Run) -> None:
        problem = valuer.problem
        self._valuer, self._problem, self._run = valuer, problem, run
        self._scale = Scale(usual_value(problem), row_sizes(problem)[0])
        self._model = model_of(softened(problem, 1e4 * self._scale.value))
        self._arcs = problem.precedence.arcs()
        self._graph = problem.nodes()
        self._periods = np.arange(problem.periods)[:, None]

    def freeing(self, start: Candidate, free: np.ndarray) -> Partition:
        """The window in which each node of the (period, block) mask moves alone."""
        part = (start.period <= self._periods).astype(np.int32)
        count = int(np.count_nonzero(free))
        part[free] = np.arange(2, 2 + count)
        return Partition(part, 2 + count)

    def around(self, start: Candidate, t: int, size: int, seed: int) -> Partition:
        """The window of about `size` nodes nearest to the surfaces that bound period t."""
        (block, predecessor), random = self._arcs, np.random.default_rng(seed)
        free = np.zeros((self._problem.periods, self._problem.blocks), dtype=bool)
        surfaces = range(max(t - 1, 0), min(t + 2, len(free)))
        for surface in surfaces:
            inside, room = start.period <= surface, size // len(surfaces)
            alike = inside[block] == inside[predecessor]
            held = np.where(inside[block], predecessor, block)[alike]
            holder = np.where(inside[block], block, predecessor)[alike]
            while room:
                blocked = free[surface].copy()
                blocked[held[~free[surface, holder]]] = True
                layer = random.permutation(np.flatnonzero(~blocked))[: max(room // 2, 1)]
                free[surface, layer] = True
                room = room - len(layer) if len(layer) else 0
        return self.freeing(start, free)

    def between(self, parents: list[Candidate]) -> Partition:
        """The window of what the parents dispute. A patch that they dispute alike moves as one."""
        part = np.empty((self._problem.periods, self._problem.blocks), dtype=np.int32)
        (block, predecessor), parts = self._arcs, 2
        for t in range(self._problem.periods):
            votes = 2 ** np.arange(len(parents)) @ [parent.period <= t for parent in parents]
            disputed = (votes > 0) & (votes < 2 ** len(parents) - 1)
            joined = disputed[block] & (votes[block] == votes[predecessor])
            links = np.ones(np.count_nonzero(joined)), (block[joined], predecessor[joined])
            _, patch = connected_components(sparse.coo_array(links, shape=(len(votes),) * 2))
            patches, number = np.unique(patch[disputed], return_inverse=True)
            part[t] = votes > 0
            part[t, disputed] = parts + number
            parts += len(patches)
        return Partition(part, parts)

    def improve(
        self, start: Candidate, window: Partition, nodes: int, rounds: int = 3, gap: float = 1e-9
    ) -> tuple[Candidate, float]:
        """The best schedule found in the window, and a bound on all that are in it.

        The routing is known to the MIP by cuts, which are added for up to `rounds` solves.
        """
        model, valuation, run = self._model, start.valuation, self._run
        risk = self._problem.risk
        master = Master(model, risk, self._graph, window, self._scale)
        master.add(*first_cuts(model, risk))
        master.add(
            Groups.of(model, risk).cuts_at(valuation.routed.prices),
            cuts_at(model.chances.tangents(valuation.totals)),
            risk_cut(valuation.probability, risk is not None),
        )
        master.bound_parts(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
        if not start.misses:
            master.forbid_misses(self._problem.rows)
        curved = valuation.routed.prices.size or len(model.chances.rows) or risk
        for _ in range(10 if curved else 0):
            if run.past(1) or not self._add_cuts(master, master.solve()[window.part]):
                break
        best, bound = start, np.inf
        for _ in range(rounds):
            levels = np.arange(window.parts) == IN
            levels[window.part] = best.period <= self._periods
            deadline = Deadline(run.seconds_until(1), lambda: run.past(1))
            found = master.solve_whole(levels, nodes, gap, deadline)
            if found is None:
                break
            mined_by, bound = found[0][window.part], min(bound, found[1])
            best = best_of(best, self._valuer((~mined_by).sum(axis=0, dtype=np.int32)))
            closed = not best.misses and bound - best.value <= 2 * gap * abs(bound)
            if closed or run.past(1) or not self._add_cuts(master, mined_by.astype(float)):
                break
        return best, bound

    def _add_cuts(self, master: Master, mined_by: np.ndarray) -> bool:
        valuation = value_of(self._model, self._problem.risk, fractional(mined_by))
        if cuts := master.cuts_against(valuation, 1e-4 * self._scale.value):
            master.add(*cuts)
        return cuts is not None
