"""The best schedule within given phases, by annealing the stops along their chains."""

from functools import partial

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.phases.chains import NOT_EXPOSED, Chains, Exposed, at_rest, walk
from pithedge.solvers.phases.cuts import price_grid, priced_by_scenario
from pithedge.solvers.phases.stops import Stops, running_totals
from pithedge.solvers.reformulate.presolve import softened, usual_value
from pithedge.solvers.routing.pricing import no_prices
from pithedge.solvers.routing.sides import sides_of
from pithedge.solvers.search.candidates import Candidate, Valuer, best_of

ENTRIES = 25_000_000  # in the table of values, which sets how far apart the stops are
FEWEST_STOPS = 1200
STARTS, ROUNDS, REPAIRS = 8, 4, 8  # rounds add a cut at the best schedule; more, while it misses
MOVES = 6000  # in one cooling, for each period and phase
HELD_BACK = 0.15  # a step of random length seldom ends just where a limit on benches needs it to
FIRMNESS = 1.0, 5.0, 100.0, 1e5  # usual blocks for a block's worth of a miss, as a walk cools


def schedule_in_phases(problem: Problem, run: Run) -> Candidate:
    """Every block must be in a phase, and the phases in order."""
    assert problem.phasing is not None
    tables, valuer, start = _Walks(problem), Valuer(problem), problem.phasing.start
    stops = tables.stops
    given = [] if start is None else [(stops.reaching(start), 0.1)]
    walks, best = given * 2 + [(at_rest(tables.chains), 1.0)] * STARTS, None
    for count in range(ROUNDS + REPAIRS):
        seeds = run.random.integers(2**31, size=len(walks)).tolist()
        ends = run.map(lambda each, seed: tables.cooled(each[0], each[1], seed, run), walks, seeds)
        found = [valuer(stops.periods(end)) for _, end in sorted(ends, key=lambda e: -e[0])[:2]]
        best = best_of(*found, *([best] if best else []))
        run.progress("phases: schedule", min(count + 1, ROUNDS), ROUNDS)
        if not best.misses:
            run.record(value=best.value)
        if run.overdue if best.misses else count + 1 >= ROUNDS or run.past(0.85):
            break
        tables.add_cut(found[0].valuation.routed.prices, found[0].valuation.probability)
        walks = [(stops.reaching(best.period), heat) for heat in (0.1 / (count + 1), 0.01)]
    assert best is not None
    return best


def schedule_from(problem: Problem, period: np.ndarray, run: Run) -> Candidate:
    """The best near to these rough (block,) periods."""
    tables, valuer = _Walks(problem), Valuer(problem)
    start, seeds = tables.stops.reaching(period), run.random.integers(2**31, size=2).tolist()
    ends = run.map(lambda heat, seed: tables.cooled(start, heat, seed, run), (0.01, 1e-4), seeds)
    return best_of(*(valuer(tables.stops.periods(end)) for _, end in ends))


class _Walks:
    """The tables of a problem's chains, and walks on them."""

    def __init__(self, problem: Problem) -> None:
        phasing, routing = problem.phasing, problem.routing
        assert phasing is not None
        self._problem, self._unit = problem, usual_value(problem)
        grid = price_grid(problem, no_prices(problem).routing)
        cuts = problem.periods * routing.scenarios * (len(grid) + ROUNDS)
        self.stops = Stops(problem, -(-problem.blocks // max(ENTRIES // cuts, FEWEST_STOPS)))
        lags, need = self.stops.needs()
        value, constant = zip(*map(self._cut, grid), strict=True)
        self.chains = Chains(
            first=self.stops.first,
            value=np.stack(value, axis=3),
            constant=np.stack(constant, axis=2),
            weights=problem.risk.centre if problem.risk else routing.probability,
            usage=np.ascontiguousarray([self.stops.running(own.T).T for own in problem.usage]),
            sides=sides_of(problem.rows),
            chances=problem.chances,
            lags=lags,
            need=need,
            active=phasing.active or phasing.count,
            exposed=self._exposed(),
            held_back=HELD_BACK,
        )
        self._sides = [sides_of(softened(problem, f * self._unit).rows) for f in FIRMNESS]

    def cooled(
        self, stops: np.ndarray, heat: float, seed: int, run: Run
    ) -> tuple[float, np.ndarray]:
        """The rows get firmer as it cools. The first heat is a share of a period's value."""
        problem, chains = self._problem, self.chains
        hot = 0.04 * heat * self._unit * max(problem.blocks / problem.periods, 20)
        heats = np.geomspace(hot, min(2e-3 * self._unit, hot), len(FIRMNESS) + 1)
        work = max(chains.constant[0].size + chains.usage.shape[2], 100) / 100
        moves = MOVES * stops[1:].size * heat**0.25 / work**0.7 / len(FIRMNESS)
        for stage, sides in enumerate(self._sides):
            exposed = chains.exposed._replace(price=FIRMNESS[stage] * chains.exposed.price)
            firm = chains._replace(sides=sides, exposed=exposed)
            count = int(moves / (30 if run.past(0.85) else 1))
            value, stops = walk(firm, stops, heats[stage], heats[stage + 1], count, seed + stage)
        return value, stops

    def add_cut(self, prices: np.ndarray, weights: np.ndarray) -> None:
        """At (period, scenario, row) prices. Under a risk measure, move towards these weights."""
        chains, (value, constant) = self.chains, self._cut(prices)
        self.chains = chains._replace(
            value=np.concatenate([chains.value, value[..., None]], axis=3),
            constant=np.concatenate([chains.constant, constant[..., None]], axis=2),
            weights=(chains.weights + weights) / 2,
        )

    def _cut(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(period, stop, scenario) running values, and (period, scenario) constants."""
        running = partial(running_totals, self.stops.of_block, self.stops.first[-1])
        return priced_by_scenario(self._problem, prices, running)

    def _exposed(self) -> Exposed:
        if (exposure := self._problem.exposure) is None:
            return NOT_EXPOSED
        stop, phase, first = self.stops.of_block, self.stops.phase, self.stops.first
        amount = exposure.amount.sum(axis=0)
        blocks = np.flatnonzero(amount)
        blocks = blocks[np.argsort(stop[blocks], kind="stable")]
        need = np.zeros((len(amount), len(first) - 1), np.int32)
        block, after = self._problem.precedence.arcs(blocks)
        np.maximum.at(need, (block, phase[after]), stop[after])
        own = np.maximum(need[blocks, phase[blocks]], first[phase[blocks]])
        before = np.searchsorted(stop[blocks], np.arange(first[-1]), "right")
        return Exposed(
            *(before.astype(np.int32), amount[blocks], need[blocks]),
            soonest=np.minimum.accumulate(own[::-1])[::-1].astype(np.int32),
            least=np.append(0.0, exposure.rows.lower[:-1, 0].clip(0)),
            price=self._unit / float(exposure.size[0]),
        )
