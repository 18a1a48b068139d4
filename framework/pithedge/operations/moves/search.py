"""Planning the whole horizon: passes of the beam search, each with its own steering."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.operations.moves.beam import NOW, SCORE, Beam, Steering, empty_beam, sweep
from pithedge.operations.moves.blend import System, system_of, workspace
from pithedge.operations.moves.bound import Prices, relax
from pithedge.operations.moves.heuristic import Heuristic, heuristic_steps
from pithedge.operations.moves.plan import MovePlan, Steps, checked_plan, with_bounds
from pithedge.operations.moves.site import Site
from pithedge.operations.stopped import StoppedError

log = logging.getLogger(__name__)

_PASSES = 20  # many narrow passes do better than a few wide ones
_WIDTHS = 4, 40
_WORK = 6e6  # of a pass: nodes × the cost of extending one


@dataclass(frozen=True)
class Search:
    """The best plan found by eq. 1: the most profitable or, if there are no profits, the cheapest.

    It keeps the mill at `mill_efficiency` or above, and ends with `closing_stocks` or more. Both
    default to what the heuristic reaches, so the result is then never worse than its plan, and
    gains nothing by emptying the stockpiles. With profits, the efficiency defaults to what pays.
    """

    mill_efficiency: float | None = None  # a share of capacity
    effort: float = 1.0  # the work is in proportion
    seed: int = 0
    closing_stocks: tuple[float | None, float | None] = (None, None)  # tonnes, low and high

    def __post_init__(self) -> None:
        if not (self.effort > 0 and 0 <= (self.mill_efficiency or 0) <= 1):
            raise InputError("give an effort above 0, and a mill efficiency from 0 to 1")

    def plan(self, site: Site, progress: Callable[[int, int], None] | None = None) -> MovePlan:
        system, random = system_of(site), np.random.default_rng(self.seed)
        outcomes = [_outcome(site, system, heuristic_steps(system, Heuristic()))]
        target, closing = self._targets(*outcomes[0])

        def rank(outcome: tuple[MovePlan, StoppedError | None]) -> tuple[float, float, float]:
            plan, stopped = outcome
            short = _tonnes_short(plan, target, closing)
            return site.weeks - plan.weeks if stopped else 0.0, short, -plan.profit

        prices = relax(system, target, closing)
        (slots, width), passes = _size(system), math.ceil(_PASSES * self.effort)
        for done in range(passes):
            if progress:
                progress(done, passes)
            beam = empty_beam(system, slots, width)
            steering = _steering(system, prices, target, closing, random)
            sweep(system, steering, beam, width, workspace(len(system.start)))
            outcomes.append(_outcome(site, system, _best_steps(beam)))
        plan, stopped = min(outcomes, key=rank)
        if stopped:
            raise stopped
        if _tonnes_short(plan, target, closing):
            log.warning(
                f"no plan was found with {_described(target, closing)}; "
                f"the best has {_described(plan.mill_efficiency, plan.closing_stocks)}"
            )
        return with_bounds(plan, system, target, closing)

    def _targets(self, myopic: MovePlan, stopped: StoppedError | None) -> tuple[float, np.ndarray]:
        """A heuristic that stops short says nothing of the stocks at the end."""
        site, closing = myopic.site, myopic.closing_stocks * (stopped is None)
        for index, (name, pile) in enumerate(site.piles.items()):
            if (given := self.closing_stocks[index]) is None:
                continue
            if not 0 <= given <= pile.capacity:
                raise InputError(
                    f"the {name} stockpile is to close with {given:g} tonnes; "
                    f"give 0 to its capacity of {pile.capacity:g}"
                )
            closing[index] = given
        usual = 0.0 if site.profits else myopic.mill_efficiency
        return usual if self.mill_efficiency is None else self.mill_efficiency, closing


def _tonnes_short(plan: MovePlan, efficiency: float, closing: np.ndarray) -> float:
    capacity = plan.site.mill.rate[1] * plan.site.weeks
    feed = max(efficiency - 1e-9 - plan.mill_efficiency, 0.0) * capacity
    return feed + float((closing * (1 - 1e-7) - plan.closing_stocks).clip(0).sum())


def _described(efficiency: float, stocks: np.ndarray) -> str:
    closing = f" and closing stocks of {stocks[0]:,.0f} and {stocks[1]:,.0f} t"
    return f"a mill efficiency of {efficiency:.2%}{closing}"


def _outcome(site: Site, system: System, steps: Steps) -> tuple[MovePlan, StoppedError | None]:
    try:
        return checked_plan(site, system, steps), None
    except StoppedError as stopped:
        return stopped.plan, stopped


def _size(system: System) -> tuple[int, int]:
    """The slots, about two for each interval and as many to spare, and the beam's width."""
    tonnes = system.tonnes[system.areas]
    block = (
        np.median(tonnes[tonnes >= system.remnant]) if tonnes.max() >= system.remnant else np.inf
    )
    intervals = min(system.weeks * system.mill_rate[1] / block, len(tonnes)) + len(system.start)
    slots = 4 * int(intervals) + 8
    node = len(tonnes) + intervals + 40 * len(system.start) ** 3
    return slots, int(np.clip(_WORK / (slots * node), *_WIDTHS))


def _steering(
    system: System,
    prices: Prices,
    efficiency: float,
    closing: np.ndarray,
    random: np.random.Generator,
) -> Steering:
    lowest, highest = system.window
    worth = prices.feed + prices.lean * (highest - system.grade)
    worth += prices.rich * (system.grade - lowest)
    worth[system.areas] -= np.repeat(prices.time + prices.way, np.diff(system.area_starts))
    # What it costs to move the machines through a tonne of ore is the scale of the other prices.
    unit = system.entry_cost[system.areas].sum() / max(system.tonnes[system.areas].sum(), 1) or 1e-6
    most_idle = (1 - efficiency) * system.mill_rate[1] * system.weeks
    return Steering(
        prices,
        worth,
        idle_price=unit * np.exp(random.uniform(np.log(0.2), np.log(10))),
        most_idle=most_idle,
        stock_price=unit * np.exp(random.uniform(np.log(0.05), np.log(1), 2)),
        keys=random.integers(2**62, size=len(worth)),
        usual_idle=0.0 if system.best_profit else most_idle,
        closing=closing,
        closing_price=(unit + system.flow_cost.max()) * np.exp(random.uniform(0, np.log(10))),
        closing_share=random.uniform(0.15, 0.6),
    )


def _best_steps(beam: Beam) -> Steps:
    """The best complete plan or, if there is none, the one that goes furthest."""
    node, chain = len(beam.parent) - 1, []
    if beam.figures[node, SCORE] == np.inf:
        node = int(beam.figures[:, NOW].argmax())
    while node > 0:
        chain.append(node)
        node = beam.parent[node]
    return Steps(beam.blocks[chain[::-1]], beam.flows[chain[::-1]])
