"""A study's `scenarios` plan as a model for mpi-sppy's own driver, `generic_cylinders`.

Each scenario is a Pyomo model whose first stage is `mined_by[period, block]`, so every hub, spoke
and extension of mpi-sppy works on it, with any solver. See docs/hedging.md. The functions bear the
names that the driver looks for.
"""

import shlex
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node, extract_num

from pithedge import Mine, Schedule, evaluate
from pithedge.atomic import atomic_path
from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.hedging.monitor import full_rho
from pithedge.solvers.mip.pyomo_model import pyomo_model
from pithedge.solvers.reformulate.presolve import useful_blocks
from pithedge_experiments.config.plans import ScenariosPlan
from pithedge_experiments.config.registry import load_plugins
from pithedge_experiments.launch.failures import failure_of
from pithedge_experiments.schedule_file import schedule_table
from pithedge_experiments.study import load_study

MOST_NODES = 200_000  # blocks × periods; mpi-sppy needs about 2 kB for each, in each scenario


class _Case(NamedTuple):
    mine: Mine
    blocks: np.ndarray  # the mine's ids of the problem's blocks
    problem: Problem
    rho: np.ndarray  # (period, block)


def scenario_creator(
    name: str,
    study: str | Path,
    plan: str | None = None,
    overrides: Sequence[str] = (),
    num_scens: int | None = None,
) -> pyo.ConcreteModel:
    """The model of the planning realisation whose number ends the name, as one of the first
    `num_scens`. Without a `plan`, it is that of the study's first `scenarios` plan.
    """
    case = _case(str(study), plan, tuple(overrides))
    scenario, probability = extract_num(name), case.problem.routing.probability[:num_scens]
    if scenario >= len(probability):
        raise InputError(f"{study} has {len(probability)} scenarios, from 0, so there is no {name}")
    model = pyomo_model(case.problem.given(slice(scenario, scenario + 1)))
    attach_root_node(model, model.objective, [model.mined_by])
    model._mpisppy_probability = float(probability[scenario] / probability.sum())
    model._pithedge_rho = case.rho
    return model


def scenario_names_creator(num_scens: int, start: int | None = None) -> list[str]:
    return [f"scenario{number + (start or 0)}" for number in range(num_scens)]


def inparser_adder(cfg: Any) -> None:
    cfg.num_scens_optional()
    cfg.add_to_config("study", "The study's config", str, None)
    cfg.add_to_config("plan", "One of its plans (default: the first of model scenarios)", str, None)
    cfg.add_to_config("overrides", "KEY=VALUE …, in one pair of quotes", _words, [])
    cfg.add_to_config("plugins", "Files that register rules, in one pair of quotes", _words, [])
    cfg.add_to_config("schedule", "A CSV file for the best schedule that a spoke finds", str, None)


def kw_creator(cfg: Any) -> dict[str, Any]:
    try:
        if cfg.study is None:
            raise InputError("name a study's config with --study")
        load_plugins(cfg.plugins)
        count = _case(cfg.study, cfg.plan, tuple(cfg.overrides)).problem.routing.scenarios
        if cfg.num_scens is not None and not 0 < cfg.num_scens <= count:
            raise InputError(f"{cfg.study} has {count} scenarios; give --num-scens 1 to {count}")
    except Exception as error:
        raise SystemExit(f"Error: {failure_of(error).message}") from None
    cfg.num_scens = cfg.num_scens or count
    cfg.default_rho = cfg.default_rho or 1.0  # it must be set, though `_rho_setter` replaces it
    cfg.linearize_binary_proximal_terms = True  # exact, and HiGHS solves no integer QP
    return {name: cfg[name] for name in ("study", "plan", "overrides", "num_scens")}


def scenario_denouement(rank: int, name: str, model: pyo.ConcreteModel) -> None:
    """Nothing is reported for a single scenario."""


def _rho_setter(model: pyo.ConcreteModel) -> list[tuple[int, float]]:
    """For a scenario, or a bundle of them."""
    scenario = next(b for b in model.block_data_objects() if hasattr(b, "_pithedge_rho"))
    rho = scenario._pithedge_rho.ravel().tolist()
    return list(zip(map(id, _nodes(model, len(rho))), rho, strict=True))


def _nodes(model: pyo.ConcreteModel, count: int) -> list[Any]:
    """The variables of `mined_by`, without any that mpi-sppy has put after them, as for CVaR."""
    return model._mpisppy_node_list[0].nonant_vardata_list[:count]


def _words(given: str | Sequence[str]) -> list[str]:
    return shlex.split(given) if isinstance(given, str) else list(given)


def custom_writer(wheel: Any, cfg: Any) -> None:
    """Write the incumbent as `pithedge evaluate` reads it, once it has passed the check."""

    def write(path: str, model: pyo.ConcreteModel, bundling: bool) -> None:
        mine, blocks, problem, _ = _case(cfg.study, cfg.plan, tuple(cfg.overrides))
        nodes = [node.value or 0 for node in _nodes(model, problem.value.size)]
        waits = (np.reshape(nodes, problem.value.shape) < 0.5).sum(axis=0)
        period = np.zeros(len(mine.blocks), dtype=np.int64)
        period[blocks] = (waits + 1) % (problem.periods + 1)
        schedule = Schedule(period)
        with atomic_path(path) as partial:
            table = schedule_table(schedule, mine, evaluate(schedule, mine).shares)
            table.to_csv(partial, index=False)

    if cfg.schedule:
        wheel.write_first_stage_solution(cfg.schedule, first_stage_solution_writer=write)


@cache
def _case(path: str, name: str | None, overrides: tuple[str, ...]) -> _Case:
    study = load_study(path, overrides)
    plans = {n: plan for n, plan in study.config.plans.items() if isinstance(plan, ScenariosPlan)}
    if (name := name or next(iter(plans), "")) not in plans:
        remedy = f"choose from {', '.join(plans)}" if plans else "add one"
        raise InputError(
            f"{path} has no plan {name + ' ' if name else ''}of model scenarios; {remedy}"
        )
    mine, where = study.mine(name), f"{path}, plan {name}"
    problem = plans[name].pose(mine, {}).problem
    assert problem is not None
    if problem.risk:
        raise InputError(
            f"{where}: a risk or a cvar_weight binds the scenarios together; use method ph"
        )
    if problem.phasing:
        raise InputError(f"{where}: this driver knows no mine.phases; remove them, or use ph")
    if problem.exposure:
        raise InputError(f"{where}: mine.exposed_ore binds the scenarios together; use method ph")
    blocks = np.arange(problem.blocks) if problem.available is None else problem.available
    if not problem.widths:
        blocks = blocks[useful_blocks(problem.among(blocks))]
    if len(blocks) * problem.periods > MOST_NODES:
        raise InputError(
            f"{where}: {len(blocks):,} blocks × {problem.periods} periods are too many for Pyomo, "
            f"where the limit is {MOST_NODES:,}; use method ph, or larger blocks"
        )
    problem = problem.among(blocks)
    return _Case(mine, blocks, problem, full_rho(problem))
