"""The thesis's heuristic, which looks one blending interval ahead (Posaner 1974, §2.2.4)."""

from dataclasses import dataclass

import numpy as np

from pithedge.operations.moves.blend import (
    System,
    best_flows,
    run_interval,
    set_face,
    system_of,
    workspace,
)
from pithedge.operations.moves.choice import cheapest_moves
from pithedge.operations.moves.plan import MovePlan, Steps, checked_plan, with_bounds
from pithedge.operations.moves.site import Site

_TIE_BREAK = 1e-4  # among equal flows, the fuller mill


@dataclass(frozen=True)
class Heuristic:
    """Take the cheapest moves that can blend, then the flows that send most straight to the mill.

    The fields are ε1 to ε4 of eq. 30: what each other flow counts for, beside 1 for direct feed.
    """

    to_low: float = 0.1
    to_high: float = 0.01
    from_low: float = 0.0
    from_high: float = 0.0

    def plan(self, site: Site) -> MovePlan:
        system = system_of(site)
        plan = checked_plan(site, system, heuristic_steps(system, self))
        efficiency = 0.0 if site.profits else plan.mill_efficiency
        return with_bounds(plan, system, efficiency, plan.closing_stocks)


def heuristic_steps(system: System, priorities: Heuristic) -> Steps:
    left, stock, at = system.tonnes.copy(), system.stock.copy(), system.start
    machines, no_worth = len(at), np.zeros(len(left))
    mined = [1.0, priorities.to_low, priorities.to_high] * machines
    gains = np.array(
        [[*mined, priorities.from_low + _TIE_BREAK, priorities.from_high + _TIE_BREAK]]
    )
    work, faces, now = workspace(machines), np.empty((machines, 6)), 0.0
    blocks, flows = [], []
    while now < system.weeks * (1 - 1e-9):
        moves = cheapest_moves(system, left, at, stock, no_worth, 1, work)
        if not len(moves):
            break
        blocks.append(at := moves[0])
        for machine, block in enumerate(at):
            set_face(system, left, block, faces, machine)
        flows.append(best_flows(system, faces, stock, gains, work)[0])
        weeks = run_interval(faces, flows[-1], system.weeks - now, stock)
        left[at] -= weeks * flows[-1][:-2].reshape(-1, 3).sum(axis=1)
        now += weeks
    return Steps(np.array(blocks), np.array(flows))
