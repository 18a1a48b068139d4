"""What each part of `ph` is worth, found by taking it out."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pithedge import (
    Direct,
    InfeasibleError,
    Limit,
    Method,
    Mine,
    Problem,
    ProgressiveHedging,
    scenarios,
    solve,
)
from pithedge_experiments.bench.trial import Figures, warm_up
from pithedge_experiments.study import load_study

_METHODS: dict[str, Method] = {
    "direct": Direct(),
    "ph": ProgressiveHedging(),
    "no iterations": ProgressiveHedging(iterations=0),
    "no seeding": ProgressiveHedging(seeding=0),
    "no fixing": ProgressiveHedging(fixing=0),
    "no search": ProgressiveHedging(search=False),
    "no search, no iterations": ProgressiveHedging(iterations=0, search=False),
}


def part_by_part() -> pd.DataFrame:
    """Shortfalls are below the case's least bound. The consensus is the best x̄, before rounding."""
    warm_up()
    tables = []
    for case, problem in _cases().items():
        table = pd.DataFrame([_measure(problem, method) for method in _METHODS.values()])
        bound = table.pop("bound").min()
        for column in ("consensus", "schedule"):
            table[f"{column}_shortfall_%"] = (100 * (1 - table.pop(column) / bound)).round(2)
        tables.append(pd.DataFrame({"case": case, "method": list(_METHODS)}).join(table))
    return pd.concat(tables)


def _cases() -> dict[str, Problem]:
    mine = load_study(Path(__file__).with_name("ablation.yaml")).mine()
    least = _with_mill(mine, tonnes=Limit(5.7e6, 6e6, shortfall_cost=30), cutoff={"cu": 0.3})
    blend = {"cu": Limit(min=0.8, shortfall_cost=60), "s": Limit(max=0.35, excess_cost=150)}
    return {
        "capacity": scenarios(mine),
        "minimum feed": scenarios(least),
        "priced blend": scenarios(_with_mill(mine, grades=blend)),
        "CVaR": scenarios(least, cvar_weight=0.8, cvar_tail=0.2),
    }


def _with_mill(mine: Mine, **fields: Any) -> Mine:
    return mine.changed(destinations={"mill": replace(mine.destinations["mill"], **fields)})


def _measure(problem: Problem, method: Method) -> Figures:
    used = time.process_time()
    try:
        result = solve(problem, method)
    except InfeasibleError:  # rounding alone may miss a hard limit
        return {}
    hedging = result.history.reindex(columns=["hedging_iteration", "consensus"]).max()
    return {
        "iterations": hedging["hedging_iteration"],
        "cpu_seconds": round(time.process_time() - used, 1),
        "consensus": hedging["consensus"],
        "schedule": result.objective,
        "bound": result.bound,
    }
